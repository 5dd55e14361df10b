include "ccbtd_graph.mzn";

% For each edge of a decision diagram, whether the word leads from the root along it. The diagram
% need not be deterministic.
function array [int] of var bool: ccbtd_edges_taken(array [int] of var int: xs,
    array [int] of int: level, array [int] of int: from, array [int] of set of int: label,
    array [int] of int: to) :: promise_total =
  let {
    % The end, which is node 0, is the first here.
    array [int] of set of int: entering = ccbtd_edges_at([node + 1 | node in to], length(level) + 1);
    array [index_set(from)] of var bool: taken;
    constraint forall (e in index_set(from)) (
      taken[e] <->
        xs[level[from[e]]] in label[e] /\
        (from[e] = 1 \/ exists (before in entering[from[e] + 1]) (taken[before]))
    );
  } in taken;
