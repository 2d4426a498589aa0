function x = ci_precoder(H, G, symbols, order, threshold, limit)
% The x of least power that puts each user in its constructive region, with abs(G.' * x) <= limit.
% It is [] if there is none. Vectors are columns. No toolbox is needed.
%
% Each user gives two half-planes real(C * x) >= b. A radar antenna's disc is replaced by its tangents,
% one more wherever the last point broke it.

psi = pi / order;
turned = (conj(symbols) ./ threshold) .* H.';
C = [(sin(psi) + 1i * cos(psi)) * turned; (sin(psi) - 1i * cos(psi)) * turned];
b = sin(psi) * ones(size(C, 1), 1);
gains = sqrt(sum(abs(G).^2, 1)).';
for attempt = 1:500
    x = nearest_point(C, b);
    if isempty(x)
        return
    end
    leak = G.' * x;
    over = find(abs(leak) - limit > 1e-7 * gains * norm(x));
    if isempty(over)
        return
    end
    C = [C; -exp(-1i * angle(leak(over))) .* G(:, over).'];
    b = [b; -limit(over)];
end
error('ci_precoder:stalled', 'the radar''s limits are still broken after 500 rounds');
end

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
