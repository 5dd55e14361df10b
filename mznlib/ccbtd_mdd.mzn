% A decision diagram as a chain: the node at each level is looked up from the one before.

% The values of `x` fall into runs that no label tells apart, and the chain reads the run's number.
% These are the runs' first values. If there are few values, each is a run of its own.
function array [int] of int: ccbtd_runs(array [int] of set of int: labels) =
  let {
    set of int: Values = array_union(labels);
    set of int: Firsts = {
      set_to_ranges(label)[k] + 1 - k mod 2 | label in labels, k in index_set(set_to_ranges(label))
    } diff {max(Values) + 1};
  } in
  if max(Values) - min(Values) < 4 * card(Firsts) + 16 then [value | value in min(Values)..max(Values)]
  else [value | value in Firsts] endif;

% The nodes of the two levels are numbered by their places in `Tails` and `Heads`. Returns the cost.
function var int: ccbtd_mdd_step(var int: tail, var int: x, var int: head,
    array [int] of int: Tails, array [int] of int: Heads, array [int] of int: from,
    array [int] of set of int: label, array [int] of int: cost, array [int] of int: to) =
  let {
    array [int] of int: firsts = ccbtd_runs(label);
    set of int: Runs = index_set(firsts);
    constraint x in array_union(label);
    var Runs: run =
      if max(firsts) = max(array_union(label)) /\ max(firsts) - min(firsts) < length(firsts)
      then x - min(firsts) + 1
      else sum (first in firsts) (bool2int(x >= first)) endif;
    array [int] of set of int: leaving =
      [{e | e in index_set(from) where from[e] = node} | node in Tails];
    array [int] of int: place = [sum (k in index_set(Heads) where Heads[k] = node) (k) | node in to];
    % For each node and run, the edge; or 0.
    array [int] of int: edge =
      [sum (e in edges where first in label[e]) (e) | edges in leaving, first in firsts];
    var index_set(edge): cell = length(firsts) * (tail - 1) + run;
    constraint head = [if e = 0 then 0 else place[e] endif | e in edge][cell];
  } in
  [cost[max(e, 1)] | e in edge][cell];

predicate ccbtd_mdd(array [int] of var int: xs, array [int] of int: level, array [int] of int: from,
    array [int] of set of int: label, array [int] of int: cost, array [int] of int: to,
    var int: total_cost) =
  let {
    int: n = length(xs);
    % The root is node 1, and the end is node 0.
    array [int] of set of int: Nodes = [
      {node | node in index_set(level) where level[node] = l /\ (l > 1 \/ node = 1)} | l in 1..n
    ] ++ [{0}];
    array [int] of set of int: Edges = [
      {e | e in index_set(from) where from[e] in Nodes[l] /\ card(label[e] intersect dom(xs[l])) > 0}
      | l in 1..n
    ];
  } in
  if n = 0 \/ exists (some in Edges ++ Nodes) (card(some) = 0) then false else
    let {
      array [int] of var int: at = [let { var 1..card(nodes): place } in place | nodes in Nodes]
    } in
    total_cost = sum (l in 1..n) (
      ccbtd_mdd_step(at[l], xs[l], at[l + 1], [node | node in Nodes[l]], [node | node in Nodes[l + 1]],
        [from[e] | e in Edges[l]], [label[e] intersect dom(xs[l]) | e in Edges[l]],
        [cost[e] | e in Edges[l]], [to[e] | e in Edges[l]])
    )
  endif;
