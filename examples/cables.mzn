% Lay the least cable, along streets, that joins every customer: a Steiner tree.
% The tree decomposition follows the streets, and remembers only which junctions are joined so far.

include "steiner.mzn";

int: junctions;
array[int] of 1..junctions: from;
array[int] of 1..junctions: to;
array[int] of int: metres;
set of 1..junctions: customers;

array[1..junctions] of var bool: used;
array[index_set(from)] of var bool: dug;
var 0..sum(metres): cable;

constraint forall(j in customers)(used[j]);
constraint steiner(junctions, length(from), from, to, metres, used, dug, cable);

solve minimize cable;

output ["streets = \([s | s in index_set(dug) where fix(dug[s])])\ncable = \(cable)\n"];
