include "all_different.mzn";

% FlatZinc arrays start at 1, so the first node's number goes along.
predicate ccbtd_circuit(array [int] of var int: xs, int: first);

% The standard library has no circuit of one node.
predicate fzn_circuit(array [int] of var int: xs) =
  if length(xs) <= 1 then length(xs) = 0 else ccbtd_circuit(xs, min(index_set(xs))) endif;
