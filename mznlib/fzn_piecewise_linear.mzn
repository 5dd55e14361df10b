include "ccbtd_segments.mzn";

predicate fzn_piecewise_linear(
  var float: x,
  var float: y,
  array [int] of float: x_knot,
  array [int] of float: y_knot
) =
  let {
    array [int] of float: xs = array1d(x_knot);
    array [int] of float: ys = array1d(y_knot);
    set of int: Segment = 1..length(xs) - 1;
  } in assert(
    index_set(x_knot) = index_set(y_knot) /\ length(xs) > 0,
    "piecewise_linear: the two arrays need the same index set, which must not be empty",
    ccbtd_segments(
      x,
      y,
      [xs[i] | i in Segment],
      [xs[i + 1] | i in Segment],
      [ys[i] | i in Segment],
      [ys[i + 1] | i in Segment]
    )
  );

function array [int, int] of var 0.0..1.0: fzn_piecewise_linear_base(
  var float: x,
  array [int] of float: xi
) :: promise_total =
  let { set of int: Segment = min(index_set(xi))..max(index_set(xi)) - 1 } in
    ccbtd_segment_weights(
      x,
      array1d(Segment, [xi[i] | i in Segment]),
      array1d(Segment, [xi[i + 1] | i in Segment])
    );
