% The standard library's leaves its prefix sums free, so that b may be false where every sum fits.
predicate fzn_sliding_sum_reif(int: low, int: up, int: window_size, array [int] of var int: xs,
                               var bool: b) =
  let { array [int] of var int: x = array1d(xs) } in
  b <-> forall (first in 1..length(x) - window_size + 1) (
    sum (i in first..first + window_size - 1) (x[i]) in low..up
  );
