% FlatZinc arrays start at 1, so each array's first index goes along.
predicate ccbtd_inverse(array [int] of var int: f, int: f_first,
                        array [int] of var int: invf, int: invf_first);

predicate fzn_inverse(array [int] of var int: f, array [int] of var int: invf) =
  if length(f) = 0 \/ length(f) != length(invf) then
    length(f) = length(invf)
  else
    ccbtd_inverse(f, min(index_set(f)), invf, min(index_set(invf)))
  endif;
