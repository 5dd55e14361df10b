include "ccbtd_graph_reif.mzn";

% If any node leads to all, so does each that leads back to all its ancestors. The root is one of
% those: no arc enters `above`, which has the root and lies among its descendants.
predicate fzn_dconnected_reif(array [int] of int: from, array [int] of int: to,
    array [int] of var bool: ns, array [int] of var bool: es, var bool: b) =
  if length(ns) = 0 then not b else
    let {
      int: n = length(ns);
      array [int] of int: tail = ccbtd_renumber(from, index_set(ns));
      array [int] of int: head = ccbtd_renumber(to, index_set(ns));
      array [int] of var bool: held = ccbtd_held(from, to, ns, es);
      var 1..n: root;
      array [int] of var bool: reached = ccbtd_descendants(n, tail, head, root, held);
      array [1..n] of var bool: above;
    } in
    forall (i in 1..n) (
      (root = i -> above[i]) /\ (above[i] -> reached[i]) /\
      (root = i /\ exists (ns) -> ns[min(index_set(ns)) + i - 1])
    ) /\
    forall (e in index_set(held)) (held[e] /\ above[head[e]] -> above[tail[e]]) /\
    (b <-> ccbtd_covers(from, to, ns, es, reached))
  endif;
