function x = min_power_precoder(H, symbols, order, threshold)
% The x of least power that puts every user in its constructive region, with no radar.
% User i hears H(:, i).' * x, and its threshold is sqrt(SINR * noise). Vectors are columns.
% The answer is [] if there is none. No toolbox is needed.

psi = pi / order;
turned = (conj(symbols) ./ threshold) .* H.';
C = [(sin(psi) + 1i * cos(psi)) * turned; (sin(psi) - 1i * cos(psi)) * turned];
x = nearest_point(C, sin(psi) * ones(size(C, 1), 1));
end
