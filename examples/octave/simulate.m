function simulate(file)
% A small simulation that saves its channels, symbols and precoded vectors, as yours may already do.
%
%   octave --eval "simulate('mine.mat')"
%   cicore certify mine.mat --order 8 --sinr-db 10

N = 6;
K = 4;
draws = 200;
order = 8;
sinr = 10^(10 / 10);

H = (randn(N, K, draws) + 1i * randn(N, K, draws)) / sqrt(2);
symbols = exp(2i * pi * randi(order, K, draws) / order);
x = zeros(N, draws);
for b = 1:draws
    x(:, b) = min_power_precoder(H(:, :, b), symbols(:, b), order, sqrt(sinr));  % call your own solver here
end
save(file, 'H', 'symbols', 'x', '-v7');
end
