include "fzn_table_int.mzn";

% The standard library's is right only for up to five variables that are numbered from 1.
% While the assignments are few, they all go into one table with b as its last column.
predicate fzn_table_int_reif(array [int] of var int: xs, array [int, int] of int: tuples,
                             var bool: b) =
  let { set of int: Columns = index_set(xs); set of int: Rows = index_set_1of2(tuples) } in
  if exists (x in xs) (not has_bounds(x)) then
    ccbtd_is_row(xs, tuples, b)
  elseif sum (x in xs) (log2(int2float(ub(x)) - int2float(lb(x)) + 1.0)) > 16.0 then
    ccbtd_is_row(xs, tuples, b)
  else
    let {
      array [int] of int: low = [lb(x) | x in xs];
      array [int] of int: width = [ub(x) - lb(x) + 1 | x in xs];
      int: n = length(xs);
      int: before = if n = 0 then 0 else min(Columns) - 1 endif;
      array [int] of int: stride = [product (j in 1..i - 1) (width[j]) | i in 1..n];
      set of int: listed = {
        sum (i in 1..n) ((tuples[row, before + i] - low[i]) * stride[i]) | row in Rows
        where forall (i in 1..n) (tuples[row, before + i] in low[i]..low[i] + width[i] - 1)
      };
    } in
    ccbtd_table_int(array1d(xs) ++ [bool2int(b)], [
      if i <= n then low[i] + k div stride[i] mod width[i] else bool2int(k in listed) endif
      | k in 0..product(width) - 1, i in 1..n + 1
    ])
  endif;

predicate ccbtd_is_row(array [int] of var int: xs, array [int, int] of int: tuples, var bool: b) =
  b <-> exists (row in index_set_1of2(tuples)) (
    forall (i in index_set(xs)) (xs[i] = tuples[row, i])
  );

% The standard library has no reified table of optional values. An absent one matches anything.
predicate fzn_table_int_opt_reif(array [int] of var opt int: xs, array [int, int] of opt int: tuples,
                                 var bool: b) =
  b <-> exists (row in index_set_1of2(tuples)) (
    forall (i in index_set(xs) where occurs(tuples[row, i])) (
      absent(xs[i]) \/ deopt(xs[i]) = deopt(tuples[row, i])
    )
  );

% The standard file offers this too.
test aux_is_in_table(array [int] of int: e, array [int, int] of int: t) =
  exists (row in index_set_1of2(t)) (array1d(e) = [t[row, i] | i in index_set(e)]);
