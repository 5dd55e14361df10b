% FlatZinc arrays start at 1, so the first bin's number goes along.
predicate ccbtd_bin_packing_load(array [int] of var int: load, array [int] of var int: bin,
                                 array [int] of int: weight, int: first);

predicate fzn_bin_packing_load(array [int] of var int: load, array [int] of var int: bin,
                               array [int] of int: weight) =
  if length(load) = 0 then
    length(bin) = 0
  else
    ccbtd_bin_packing_load(load, bin, weight, min(index_set(load)))
  endif;
