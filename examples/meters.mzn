% Place meters on a network, as cheaply as possible, so that each node has one or is next to one.
% A node's neighbours need not share a cluster: one bit says whether it is covered yet.

int: nodes;
array[int] of 1..nodes: from;
array[int] of 1..nodes: to;
array[1..nodes] of int: price;

array[1..nodes] of var bool: meter;

constraint forall(n in 1..nodes)(
  meter[n] \/ exists(l in index_set(from))(from[l] = n /\ meter[to[l]] \/ to[l] = n /\ meter[from[l]])
);

var int: cost = sum(n in 1..nodes)(price[n] * meter[n]);

solve minimize cost;

output ["meters = \([n | n in 1..nodes where fix(meter[n])])\ncost = \(cost)\n"];
