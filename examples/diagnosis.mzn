% Which pumps of a pipeline have failed? A Bayesian network: the pressure after a pump is low if the
% pump has failed or its supply is low, and each gauge may misread. The most probable explanation of
% the readings maximises a sum of real log-probabilities.
int: n;
array[1..n] of 0..n: supply;      % the pump that feeds each pump; 0 for the reservoir
array[1..n] of float: fails;      % the chance that it has failed
array[1..n] of -1..1: reading;    % 1 for low, 0 for normal, -1 for no gauge

array[1..n] of var 0..1: failed;
array[0..n] of var 0..1: low;
constraint low[0] = 0;

% The chance of low pressure, by whether the pump has failed and whether its supply is low.
array[0..1, 0..1] of float: drops = array2d(0..1, 0..1, [0.002, 0.9, 0.95, 0.995]);
float: misreads = 0.03;

function var float: log_chance(var 0..1: happens, var float: chance) =
  ln([1.0 - chance, chance][happens + 1]);

var float: log_probability = sum(p in 1..n)(
  log_chance(failed[p], fails[p]) +
  log_chance(low[p], drops[failed[p], low[supply[p]]]) +
  if reading[p] < 0 then 0.0 else log_chance(abs(low[p] - reading[p]), misreads) endif
);
solve maximize log_probability;

output [
  "failed = \([p | p in 1..n where fix(failed[p]) = 1])\n",
  "log probability = " ++ show_float(0, 6, log_probability) ++ "\n",
];
