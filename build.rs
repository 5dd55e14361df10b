//! Lists every file of `mznlib/`, so that the binary embeds the whole library.

use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

fn main() {
    println!("cargo::rerun-if-changed=mznlib");
    let (mut names, mut folders) = (Vec::new(), vec![String::new()]);
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(format!("mznlib/{folder}")).expect("mznlib/ is part of the crate")
        {
            let entry = entry.unwrap();
            match entry.file_name().into_string().unwrap() {
                name if name.starts_with('.') => {}
                name if entry.path().is_dir() => folders.push(format!("{folder}{name}/")),
                name => names.push(format!("{folder}{name}")),
            }
        }
    }
    names.sort();
    let mut list = String::from("&[\n");
    for name in names {
        let path = format!("/mznlib/{name}");
        writeln!(
            list,
            "({name:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {path:?}))),"
        )
        .unwrap();
    }
    list.push(']');
    fs::write(Path::new(&env::var_os("OUT_DIR").unwrap()).join("mznlib.rs"), list).unwrap();
}
