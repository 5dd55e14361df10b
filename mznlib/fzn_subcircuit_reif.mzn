include "alldifferent.mzn";
include "ccbtd_graph_reif.mzn";

% The nodes that move are each entered once, and are connected unless there is none.
predicate fzn_subcircuit_reif(array [int] of var int: xs, var bool: b) =
  let {
    set of int: Nodes = index_set(xs);
    array [int] of set of int: next = array1d(Nodes, [
      if has_bounds(xs[i]) then dom(xs[i]) intersect Nodes else Nodes endif diff {i} | i in Nodes
    ]);
    array [int] of int: from = [i | i in Nodes, j in next[i]];
    array [int] of int: to = [j | i in Nodes, j in next[i]];
    array [int] of var bool: taken = [xs[i] = j | i in Nodes, j in next[i]];
    array [int] of var bool: moves = array1d(Nodes, [xs[i] != i | i in Nodes]);
    array [int] of var bool: inside = ccbtd_component(from, to, [], moves, taken);
  } in
  b <-> (
    ccbtd_degrees(to, [], 1, moves, taken) /\
    forall (i in 1..length(xs)) (moves[min(Nodes) + i - 1] -> inside[i])
  );
