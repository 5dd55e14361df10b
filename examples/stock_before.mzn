% Plan production so as to meet each week's demand at the least cost of set-ups and storage.
% Each stock level is a sum over all earlier weeks, which joins every week to every other.
% ccbtd copes, since those sums move together, but `--analyze` points at the line, and
% stock_after.mzn rewrites it.

int: capacity;
int: store;
int: setup;
int: rent;    % for a week, of a pallet that holds four
array[int] of int: demand;

set of int: Week = index_set(demand);
array[Week] of var 0..capacity: make;
array[Week] of var 0..store: stock;

constraint forall(w in Week)(stock[w] = sum(v in 1..w)(make[v] - demand[v]));

var int: cost = sum(w in Week)(setup * (make[w] > 0) + rent * ((stock[w] + 3) div 4));

solve minimize cost;

output ["make = \(make)\ncost = \(cost)\n"];
