function answer_vectors(vectors_file, answers_file)
% Answer cicore's test vectors, in MATLAB or Octave.
%
%   cicore vectors vectors.mat
%   octave --eval "answer_vectors('vectors.mat', 'answers.mat')"
%   cicore check vectors.mat answers.mat

suite = load(vectors_file);
answers = struct('id', {}, 'status', {}, 'answer', {});
for k = 1:numel(suite.cases)
    c = suite.cases{k};
    status = 'skipped';
    x = [];
    if strcmp(c.problem, 'CIPowerMin')
        in = c.inputs;
        noise = in.user_noise + in.radar_power * sum(abs(in.F).^2, 1).';
        threshold = sqrt(in.sinr .* noise);
        limit = sqrt(in.inr * in.radar_noise);

        x = ci_precoder(in.H, in.G, in.symbols, in.order, threshold, limit);  % call your own solver here

        if isempty(x)
            status = 'infeasible';
        else
            status = 'solved';
        end
    end
    answers(k) = struct('id', c.id, 'status', status, 'answer', x);
end
version = 1;
save(answers_file, 'version', 'answers', '-v7');
end
