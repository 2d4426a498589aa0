function x = nearest_point(C, b)
% The shortest x with real(C * x) >= b, by non-negative least squares on the dual.
N = size(C, 2);
lengths = sqrt(sum(abs(C).^2, 2));
unit = max(b ./ lengths);
E = ([real(C), -imag(C), b / unit] ./ lengths).';
target = [zeros(2 * N, 1); 1];
state = warning('off', 'all');  % tangents that nearly coincide are expected
residual = E * lsqnonneg(E, target) - target;
warning(state);
if norm(residual) < 1e-6
    x = [];
else
    x = -unit * (residual(1:N) + 1i * residual(N + 1:2 * N)) / residual(end);
end
end
