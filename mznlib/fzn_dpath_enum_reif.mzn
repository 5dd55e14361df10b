include "ccbtd_graph_reif.mzn";

predicate fzn_dpath_reif(array [int] of int: from, array [int] of int: to,
    var int: source, var int: sink, array [int] of var bool: ns, array [int] of var bool: es,
    var bool: b) =
  ccbtd_dpath_if(from, to, source, sink, ns, es, b);
