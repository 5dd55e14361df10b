% The standard library refuses this one. The walk from the first node must come back at its last
% step and no earlier. A successor that is not a node becomes a loop, so the walk always exists.
predicate fzn_circuit_reif(array [int] of var int: xs, var bool: b) =
  if length(xs) <= 1 then
    b = (length(xs) = 0)
  else
    let {
      set of int: Nodes = index_set(xs);
      int: n = length(xs);
      array [Nodes] of var Nodes: next =
        array1d(Nodes, [if xs[i] in Nodes then xs[i] else i endif | i in Nodes]);
      array [0..n] of var Nodes: walk;
    } in
    walk[0] = min(Nodes) /\
    forall (step in 1..n) (walk[step] = next[walk[step - 1]]) /\
    (b <-> walk[n] = min(Nodes) /\ forall (step in 1..n - 1) (walk[step] != min(Nodes)))
  endif;
