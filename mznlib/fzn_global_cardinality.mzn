include "count.mzn";

predicate ccbtd_global_cardinality(array [int] of var int: xs, array [int] of int: cover,
                                   array [int] of var int: count);

% The standard library bounds the sum of the counts, which matters if the cover repeats a value.
predicate fzn_global_cardinality(array [int] of var int: xs, array [int] of int: cover,
                                 array [int] of var int: count) =
  ccbtd_global_cardinality(xs, cover, count) /\
  if card({v | v in cover}) < length(cover) then sum(count) <= length(xs) else true endif;
