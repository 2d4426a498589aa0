"""The test vectors cover what they claim, read back exactly, and are certified afresh by whoever reads them."""

import copy
import json
import subprocess
import sys

import numpy as np
import pytest
import scipy.io

import cicore
from cicore.conformance.cases.suite import RELEASED, standard_cases
from cicore.conformance.grading.references import read_vectors
from cicore.exchange import files
from cicore.exchange.vectors import MAX_CASES, to_tree
from cicore.model.problems import PROBLEMS
from verification.conformance.answering import (
    PRECODERS,
    STORED,
    assert_same_inputs,
    every_case,
    outcomes,
    record,
    right,
    run,
    save,
    schema,
    scorecard,
)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("vectors")
    for suffix in files.SUFFIXES:
        assert run("vectors", folder / f"vectors{suffix}")[0] == 0
    return folder


@pytest.mark.parametrize("suffix", files.SUFFIXES)
def test_every_format_reads_back_as_the_same_cases(written, suffix):
    cases = read_vectors(written / f"vectors{suffix}")
    assert [(c.id, c.tags, c.extreme) for c in cases] == [(c.id, c.tags, c.extreme) for c in every_case()]
    for case, original in zip(cases, every_case(), strict=True):
        assert_same_inputs(case, original)
        assert case.value == pytest.approx(original.value, rel=1e-12, abs=1e-20)


def test_other_readers_find_the_documented_layout(written):
    H = every_case()[1].problem.link.H
    parts = json.loads((written / "vectors.json").read_text())["cases"][1]["inputs"]["H"]
    assert np.array_equal(np.array(parts["re"]) + 1j * np.array(parts["im"]), H)
    assert np.array_equal(scipy.io.loadmat(written / "vectors.mat", simplify_cells=True)["cases"][1]["inputs"]["H"], H)
    with np.load(written / "vectors.npz") as archive:
        assert np.array_equal(archive["cases/1/inputs/H"], H)


def test_another_process_without_numba_writes_the_same_bytes_and_checks_them(written, tmp_path):
    """The answers are wrong, so that diagnosis runs without Numba too."""
    answers = save(tmp_path / "answers.json", [record(c, right) for c in standard_cases("CIPowerMin")][::-1])
    tree = files.read(answers)
    for entry in tree["answers"]:
        if "answer" in entry:
            entry["answer"] = entry["answer"].conj()
    files.write(answers, tree)
    script = (
        "import sys; sys.modules['numba'] = None; from cicore.cli import main; main(['vectors', 'again.json']); "
        "sys.exit(main(['check', 'again.json', 'answers.json', '--problems', 'CIPowerMin']))"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 1, done.stderr
    assert "Diagnosis [conjugate-answer]" in done.stdout
    assert (tmp_path / "again.json").read_bytes() == (written / "vectors.json").read_bytes()


def test_checking_right_answers_loads_neither_numba_nor_cvxpy():
    script = (
        "import sys; from cicore.cli import main; assert main(['check', 'vectors.json', 'answers.json']) == 0; "
        "assert not {'numba', 'cvxpy'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-B", "-c", script], cwd=STORED, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", PRECODERS)
def test_every_formulation_has_each_kind_of_case(name):
    cases = standard_cases(name)
    feasible = [case for case in cases if not case.infeasible]
    links = [case.problem.link for case in feasible]
    assert any(link.K > link.N for link in links)
    assert any(link.K == link.N > 1 for link in links)
    assert any(np.ptp(link.user_noise) > 0 and link.radar_noise != 1 for link in links)
    assert any(np.abs(link.H).max() < 1e-5 and link.user_noise.max() < 1e-12 for link in links)
    assert any(np.ptp(case.problem.sinr) > 0 for case in feasible)
    assert {case.problem.link.K > case.problem.link.N for case in cases if case.infeasible} == {True, False}

    def share_of_limit(case):
        problem, point = case.problem, case.point.reshape(case.problem.link.N, -1)
        if problem.objective == "interference":
            return np.sum(abs(point) ** 2) / problem.budget
        heard = np.sum(abs(problem.link.G.T @ point) ** 2, axis=1) / problem.link.radar_noise
        return np.max(heard / np.where(problem.inr > 0, problem.inr, np.inf))

    shares = [share_of_limit(case) for case in feasible]
    assert any(0 < share < 0.5 for share in shares)
    if "errors" not in PROBLEMS[name].fields:  # a robust limit is active with the nominal INR still below it
        assert any(abs(share - 1) < 1e-6 for share in shares)
    if "inr" in PROBLEMS[name].fields:
        assert any((case.problem.inr == 0).all() for case in feasible)
        assert any((case.problem.inr == np.inf).all() for case in feasible)


def test_every_psk_order_to_16_is_covered():
    assert {case.problem.order for case in standard_cases("CIPowerMin")} == set(range(2, 17))


def test_vectors_answers_and_scorecards_obey_their_schemas(written, tmp_path):
    vectors = json.loads((written / "vectors.json").read_text())
    schema("vectors").validate(vectors)
    schema("answers").validate(json.loads((STORED / "answers.json").read_text()))
    records = files.read(STORED / "answers.json")["answers"]
    spoilt = [entry | {"answer": -entry["answer"]} if "answer" in entry else entry for entry in records[1:]]
    schema("scorecard").validate(scorecard(STORED / "vectors.json", save(tmp_path / "answers.json", spoilt)))
    del vectors["cases"][0]["inputs"]["symbols"]
    assert not schema("vectors").is_valid(vectors | {"cases": vectors["cases"][:1]})
    assert not schema("answers").is_valid({"answers": [{"id": "a", "status": "solved"}]})


@pytest.mark.parametrize("vectors", ["vectors.json", "vectors.mat"])
@pytest.mark.parametrize("answers", ["answers.json", "answers.csv"])
def test_files_of_version_1_are_still_read_and_judged_alike(vectors, answers):
    card = scorecard(STORED / vectors, STORED / answers)
    assert [(p["problem"], p["verdict"]) for p in card["problems"]] == [(name, "passed") for name in RELEASED]


def test_an_id_keeps_its_inputs_from_one_release_to_the_next():
    today = {case.id: case for case in every_case()}
    for case in read_vectors(STORED / "vectors.json"):
        assert_same_inputs(case, today[case.id])


def edited(tmp_path, edit):
    tree = files.read(STORED / "vectors.json")
    edit(tree)
    files.write(tmp_path / "edited.json", tree)
    return tmp_path / "edited.json"


def test_stored_values_and_statuses_are_not_trusted(tmp_path):
    def lie(tree):
        for case in tree["cases"]:
            case["reference"] |= {"value": 1e9, "status": "infeasible"}

    vectors, records = edited(tmp_path, lie), files.read(STORED / "answers.json")["answers"]
    assert scorecard(vectors, STORED / "answers.json") == scorecard(STORED / "vectors.json", STORED / "answers.json")
    claims = save(tmp_path / "claims.json", [{"id": entry["id"], "status": "infeasible"} for entry in records])
    expected = {entry["id"]: "false-infeasible" if "answer" in entry else "passed" for entry in records}
    assert outcomes(scorecard(vectors, claims)) == expected


def first(part, **changes):
    def edit(tree):
        target = tree["cases"][0][part] if part else tree["cases"][0]
        target |= {name: change(target.get(name)) for name, change in changes.items()}

    return edit


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (first("inputs", sinr=lambda sinr: 1.01 * sinr), "certify nothing"),
        (first("reference", lam=np.zeros_like), "certify nothing"),
        (first("reference", answer=lambda x: 2 * x), "certify nothing"),
        (first("reference", answer=lambda x: None), "certify nothing"),
        (first("inputs", H=np.transpose), "H: got shape"),
        (first("inputs", sinr=lambda sinr: 1j * sinr), "sinr: got complex"),
        (first("inputs", N=lambda N: 10**9), "limit of 4096"),
        (first("inputs", order=lambda order: "four"), "order: got the text"),
        (first("", problem=lambda name: "P7"), "problem: got 'P7'"),
        (first("", inputs=lambda given: 3), "has no field"),
        (first("", id=lambda key: None), "no id"),
        (lambda tree: tree["cases"].append(copy.deepcopy(tree["cases"][0])), "again"),
        (lambda tree: tree.update(version=2), "update cicore"),
        (lambda tree: tree.update(cases=[]), "at least 1"),
        (lambda tree: tree.update(cases=[{"id": "a"}] * (MAX_CASES + 1)), "limit of 10,000"),
        (lambda tree: tree.update(format="cicore-answers"), "cicore check VECTORS ANSWERS"),
    ],
)
def test_edited_or_damaged_vectors_are_refused_with_the_cause(tmp_path, edit, message):
    status, out, err = run("check", edited(tmp_path, edit), STORED / "answers.json")
    assert (status, out) == (2, "")
    assert message in err


def test_a_choice_of_problems_gives_the_same_cases_as_the_whole_suite(tmp_path):
    status, out, _ = run("vectors", tmp_path / "some.json", "--problems", "crb,cipowermin", "--json")
    assert (status, list(json.loads(out)["cases"])) == (0, ["CIPowerMin", "crb"])
    expected = files.to_json(to_tree(standard_cases("CIPowerMin") + standard_cases("crb")))
    assert (tmp_path / "some.json").read_text() == expected + "\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["v.txt"], ".npz, .mat, .json"),
        (["nowhere/v.json"], "does not exist"),
        (["v.json", "--problems", "P3"], cicore.CIPowerMin.__name__),
        ([], "a file to write"),
    ],
)
def test_bad_arguments_to_vectors_are_refused_and_nothing_is_written(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    status, _, err = run("vectors", *arguments)
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert message in err
