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
