% A chain of the sets of states that the word so far leads to.
predicate fzn_regular_nfa_reif(array [int] of var int: xs, int: Q, set of int: S,
    array [int, int] of set of int: d, int: q0, set of int: F, var bool: b) =
  let {
    array [int] of var int: word = array1d(xs);
    array [1..Q, 1..Q] of set of int: symbols =
      array2d(1..Q, 1..Q, [{s | s in S where q in d[p, s]} | p, q in 1..Q]);
    array [0..length(xs), 1..Q] of var bool: at;
  } in
  forall (q in 1..Q) (at[0, q] = (q = q0)) /\
  forall (i in 1..length(xs), q in 1..Q) (
    at[i, q] <->
      exists (p in 1..Q where symbols[p, q] != {}) (at[i - 1, p] /\ word[i] in symbols[p, q])
  ) /\
  (b <-> exists (q in F) (at[length(xs), q]));
