//! Bad input gets a message that names the cause.

use super::declarations::SAMPLE;
use super::refusal;
use crate::fzn::read;
use crate::stop::Stop;

#[test]
fn a_message_shows_the_place() {
    let expected = "test.fzn:2:21: expected an expression, found `;`\n  constraint int_le(a,;\n";
    let message = refusal("var 1..2: a;\nconstraint int_le(a,;\nsolve satisfy;");
    assert_eq!(message, format!("{expected}{:>23}", "^"));
}

#[test]
fn a_long_line_is_clipped() {
    let ones = "1,".repeat(5000);
    let message = refusal(format!("array [1..3] of int: a = [{ones}?,{ones}];"));
    assert!(message.starts_with("test.fzn:1:10027: ") && message.len() < 300, "{message}");
}

#[test]
fn each_fault_has_its_cause() {
    let faults = [
        ("var 0.0..1.0: f;", "`f` is a continuous float variable"),
        ("array [1..2] of var float: f;", "`f[1]` is a continuous float variable"),
        ("constraint float_le(1.0e999,2.0);", "past the limit of 1.8e308"),
        ("var set of 1..3: s :: output_var;", "`s` is a set variable"),
        ("var set of 1..3: s = {4};", "`s` is a set variable"),
        ("var set of 1..3: s; constraint set_in(x,s);", "`s` is a set variable"),
        ("string: o = \"\"; constraint int_le(x,o);", "found `o`, of type `string`"),
        ("constraint int_le(x,-infinity);", "found infinity"),
        ("int: n = infinity; constraint int_le(x,n);", "`int, but infinite`"),
        ("array [1..0] of var float: f = [1.0];", "found a float"),
        ("constraint float_le(x,2.0);", "type `float`, found `x`"),
        ("constraint no_such_thing(x);", "`no_such_thing` is not supported"),
        ("constraint int_le(x);", "takes 2 arguments, not 1"),
        ("constraint int_le_reif(x,x);", "takes 3 arguments, not 2"),
        ("constraint int_le(x,1.5);", "found a float"),
        ("constraint int_le(x,b);", "type `var int`, found `b`, of type `var bool`"),
        ("constraint int_le_reif(x,1,x);", "type `var bool`, found `x`"),
        ("constraint bool_clause([2],[]);", "type `array of var bool`"),
        ("constraint int_lin_le([x],[x],1);", "type `int`, found `x`"),
        ("constraint int_lin_le([1,2],[x],1);", "needs 2 elements here, not 1"),
        ("constraint int_le(x,y);", "`y` is not declared"),
        ("array [1..1] of int: a = [1]; constraint int_le(x,a[2]);", "indices 1..1, not 2"),
        ("constraint ccbtd_table_int([x,x],[1,2,3]);", "do not make rows of 2"),
        ("constraint ccbtd_table_int([],[]);", "at least one variable"),
        ("constraint ccbtd_regular([x],2,1,[1],1,{});", "one transition for each"),
        ("constraint ccbtd_regular([x],1,1,[2],1,{});", "outside 0..1"),
        ("constraint ccbtd_regular([x],1,1,[1],0,{});", "outside 1..1"),
        ("constraint ccbtd_bin_packing_load([x],[x],[-1],1);", "negative weight"),
        ("constraint ccbtd_tree([1],[3],[true,true],[true]);", "node 3, outside 1..2"),
        ("constraint ccbtd_dag([0],[1],[true],[true]);", "node 0, outside 1..1"),
        ("constraint ccbtd_connected([1],[],[true],[true]);", "0 nodes for 1 edges"),
        ("constraint ccbtd_circuit([x,x],9223372036854775807);", "limit of 64 bits"),
        ("var bool: x;", "`x` is declared twice"),
        ("int: n;", "has no value"),
        ("1..3: n = 4;", "4 is outside the type of `n`"),
        ("array [0..1] of int: a = [1,2];", "must start at 1"),
        ("array [1..2000000000] of int: a = [1];", "but has 1 elements"),
        ("array [1..2000000000] of var int: a;", "past the limit"),
        ("array [1..1] of var int: a; array [1..1048576] of var int: c;", "past the limit"),
        ("array [1..1] of var int: a :: output_array([1..2]) = [x];", "do not fit 1 elements"),
        ("int: n = 9223372036854775808;", "limit of 64 bits"),
        ("array [1..1] of int: a = [-9223372036854775808];", "limit of 64 bits"),
        ("var int: y :: a(\"open);\n", "not closed"),
        ("/* open", "never closed"),
        ("var\u{A0}int: y;", "expected a declaration"),
        ("var int: y\u{A0};", "not an ASCII space"),
        ("var int: y", "expected `;`, found `solve`"),
        ("solve satisfy;", "nothing may follow"),
    ];
    for (items, cause) in faults {
        let message = refusal(format!("var int: x; var bool: b; {items} solve satisfy;"));
        assert!(
            message.starts_with("test.fzn:1:") && message.contains(cause),
            "{items}: {message}"
        );
    }
}

#[test]
fn files_that_are_not_flatzinc() {
    let files: [(&[u8], &str); 8] = [
        (b"", "empty"),
        (b"\xEF\xBB\xBF \r\n", "empty"),
        (b"\x7FELF\x02\x01\x01\0\0", "binary"),
        (b"\x01\x02\x03", "binary"),
        (b"\x1F\x8B\x08\0", "compressed"),
        (b"\xFF\xFE\0\0v\0\0\0", "UTF-32"),
        (b"\xFF\xFEv\0a", "truncated"),
        (b"{\"variables\": {}}", "JSON"),
    ];
    for (file, cause) in files {
        assert!(refusal(file).contains(cause), "{file:?}: {}", refusal(file));
    }
}

#[test]
fn a_file_cut_anywhere_is_called_truncated() {
    for length in 1..SAMPLE.trim_end().len() {
        let message = refusal(&SAMPLE.as_bytes()[..length]);
        assert!(message.contains("truncated"), "{message}");
    }
}

#[test]
fn deep_nesting_is_refused() {
    for open in ["[", "a(", "[1,"] {
        let message = refusal(format!("solve :: {} satisfy;", open.repeat(200_000)));
        assert!(message.contains("nesting is past the limit"), "{message}");
    }
}

#[test]
fn reading_can_be_stopped() {
    let stop = Stop::default();
    assert!(!read("test.fzn", b"?", &stop).unwrap_err().is_stopped());
    stop.request();
    assert!(read("test.fzn", SAMPLE.as_bytes(), &stop).unwrap_err().is_stopped());
}
