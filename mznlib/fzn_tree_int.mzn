include "ccbtd_graph.mzn";
include "subgraph.mzn";

predicate fzn_tree(int: N, int: E, array [int] of int: from, array [int] of int: to,
    var int: root, array [int] of var bool: ns, array [int] of var bool: es) =
  ccbtd_is_tree(from, to, ns, es) /\ ccbtd_is_chosen(root, ns);
