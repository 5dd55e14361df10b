//! Reads the table that lists a suite's instances with their known answers.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::answer::{Answer, Count};
use super::instance::{Instance, Task, split_files};
use super::objective::Objective;

pub(super) fn read_table(path: &Path) -> Result<Vec<Instance>, String> {
    let bytes =
        std::fs::read(path).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    let folder = path.parent().unwrap_or(Path::new(""));
    decode(&bytes)
        .and_then(|text| parse(&text, folder))
        .map_err(|(line, cause)| format!("{}:{line}: {cause}", path.display()))
}

/// A line, from 1, and what is wrong there.
type Fault = (usize, String);

/// File names are in the table, so a guess at a code page could name the wrong file.
fn decode(bytes: &[u8]) -> Result<String, Fault> {
    let bytes = crate::text::decode(bytes).map_err(|cause| (1, cause.to_owned()))?;
    std::str::from_utf8(&bytes).map(str::to_owned).map_err(|error| {
        let line = bytes[..error.valid_up_to()].split(|&byte| byte == b'\n').count();
        (line, "this is not UTF-8 text: save the table as UTF-8".to_owned())
    })
}

thread_local! {
    /// By delimiter. Building one takes far longer than reading a line does.
    static READERS: RefCell<BTreeMap<u8, csv_core::Reader>> = RefCell::default();
}

fn cells(line: &str, delimiter: u8) -> Vec<String> {
    READERS.with_borrow_mut(|readers| {
        let new = || csv_core::ReaderBuilder::new().delimiter(delimiter).build();
        read_cells(line, readers.entry(delimiter).or_insert_with(new))
    })
}

fn read_cells(line: &str, reader: &mut csv_core::Reader) -> Vec<String> {
    reader.reset();
    let line = format!("{line}\n");
    let (mut rest, mut field, mut cells) = (line.as_bytes(), vec![0; line.len()], Vec::new());
    while !rest.is_empty() {
        let (_, read, written) = reader.read_field(rest, &mut field);
        cells.push(String::from_utf8_lossy(&field[..written]).trim().to_owned());
        rest = &rest[read..];
    }
    cells
}

struct Header {
    delimiter: u8,
    files: usize,
    task: usize,
    answer: Option<usize>,
    names: Vec<String>,
}

impl Header {
    fn parse(line: &str) -> Option<Self> {
        b"\t,;|".iter().find_map(|&delimiter| {
            let names = cells(&line.to_lowercase(), delimiter);
            let column = |name: &str| names.iter().position(|cell| cell == name);
            let (files, task, answer) = (column("files")?, column("task")?, column("answer"));
            Some(Self { delimiter, files, task, answer, names })
        })
    }
}

fn parse(text: &str, folder: &Path) -> Result<Vec<Instance>, Fault> {
    let mut lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim_start().starts_with('#'));
    let mut header = None;
    for (number, line) in lines.by_ref() {
        header = Header::parse(line).map(|header| (number, header));
        // A title may stand above the header, but an instance there would be lost.
        if header.is_some() || line.contains(".mzn") {
            break;
        }
    }
    let (header_line, header) = header
        .ok_or((1, "no header row with the columns `files`, `task` and `answer`".to_owned()))?;
    let answer_column = header.answer.ok_or_else(|| {
        (header_line, "no column `answer`: add it, with `?` where none is known".to_owned())
    })?;
    for name in ["files", "task", "answer"] {
        if header.names.iter().filter(|cell| *cell == name).count() > 1 {
            return Err((header_line, format!("two columns are named `{name}`")));
        }
    }

    let mut instances: Vec<Instance> = Vec::new();
    for (number, line) in lines {
        if line.matches('"').count() % 2 == 1 {
            return Err((number, "a quote is not closed: a cell must stay on one line".to_owned()));
        }
        let row = cells(line, header.delimiter);
        if row.iter().all(String::is_empty) || Header::parse(line).is_some() {
            continue;
        }
        if row.iter().skip(header.names.len()).any(|cell| !cell.is_empty()) {
            return Err((number, "the row has more cells than the header".to_owned()));
        }
        let cell = |column: usize| row.get(column).map_or("", String::as_str);
        let instance = instance(cell(header.files), cell(header.task), cell(answer_column), folder)
            .map_err(|cause| (number, cause))?;
        if instances.iter().any(|other| other.name == instance.name && other.task == instance.task)
        {
            return Err((number, format!("`{}` is listed twice", instance.name)));
        }
        instances.push(instance);
    }
    if instances.is_empty() {
        return Err((header_line, "no instance follows the header".to_owned()));
    }
    Ok(instances)
}

fn instance(files: &str, task: &str, answer: &str, folder: &Path) -> Result<Instance, String> {
    let files = files.replace('\\', "/");
    let names = split_files(&files);
    if !names.first().is_some_and(|name| name.ends_with(".mzn")) {
        return Err(format!("`files` must begin with a .mzn model, but is `{files}`"));
    }
    let task = <Task as clap::ValueEnum>::from_str(task, true).map_err(|_| {
        format!("`task` must be satisfy, minimise, maximise or count, but is `{task}`")
    })?;
    let known = known_answer(task, answer)?;
    let paths: Vec<PathBuf> = names.iter().map(|name| folder.join(name)).collect();
    if let Some(missing) = paths.iter().find(|path| !path.is_file()) {
        return Err(format!("there is no file {}", missing.display()));
    }
    Ok(Instance { name: names.join(" "), files: paths, task, known })
}

fn known_answer(task: Task, text: &str) -> Result<Answer, String> {
    let answer = match (task, text.to_uppercase().replace('\u{2212}', "-").as_str()) {
        (_, "" | "?") => Some(Answer::Unknown),
        (Task::Count, "UNSAT") => Count::exact("0").map(Answer::Count),
        (Task::Count, digits) => Count::exact(digits).map(Answer::Count),
        (_, "UNSAT") => Some(Answer::Unsatisfiable),
        (_, "SAT") => Some(Answer::Solution { objective: None }),
        (Task::Satisfy, _) => None,
        (_, number) => optimum(number).map(|value| Answer::Optimal { objective: Some(value) }),
    };
    answer.ok_or_else(|| {
        let allowed = match task {
            Task::Satisfy => "SAT, UNSAT or ?",
            Task::Count => "all the digits of the count, with no separator, or ?",
            _ => "a number in full with no separator (1200 or 1.2), SAT, UNSAT or ?",
        };
        format!("`answer` must be {allowed} when the task is {}, but is `{text}`", task.name())
    })
}

/// Not `1.2E+26`, which a spreadsheet has rounded, nor `1.200`, which may be in thousands.
fn optimum(text: &str) -> Option<Objective> {
    let is_ambiguous =
        text.trim_start_matches(['-', '+']).split_once('.').is_some_and(|(whole, rest)| {
            (1..=3).contains(&whole.len()) && whole != "0" && rest.len() == 3
        });
    Objective::parse(text).filter(|_| !is_ambiguous && !text.contains('E'))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8]) -> Result<Vec<(String, Task, Answer)>, String> {
        let folder = tempfile::tempdir().unwrap();
        for name in ["m.mzn", "my data.dzn"] {
            std::fs::write(folder.path().join(name), "").unwrap();
        }
        let table = folder.path().join("suite.tsv");
        std::fs::write(&table, bytes).unwrap();
        Ok(read_table(&table)?.into_iter().map(|one| (one.name, one.task, one.known)).collect())
    }

    #[test]
    fn a_table_reads_the_same_however_it_was_saved() {
        let plain = "files\ttask\tanswer\nm.mzn my data.dzn\tminimise\t-7\n";
        let utf16 = format!("\u{feff}{plain}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let forms: [Vec<u8>; 5] = [
            plain.into(),
            utf16,
            format!("\u{feff}{}", plain.replace('\n', "\r\n")).into(),
            "Runs\n\nAnswer;note;Task;Files\n\u{2212}7;;Minimize;\"m.mzn  my data.dzn\"\n;;;\n"
                .into(),
            "# ours\nfiles,task,answer\r m.mzn my data.dzn , minimise ,-7".into(),
        ];
        let optimum = Answer::Optimal { objective: Some(Objective::Int(-7)) };
        for form in forms {
            let expected = ("m.mzn my data.dzn".to_owned(), Task::Minimise, optimum.clone());
            assert_eq!(read(&form).unwrap(), [expected]);
        }
    }

    #[test]
    fn a_fault_is_named_with_its_line() {
        for (rows, message) in [
            (&b"m.mzn\tsolve\tSAT"[..], ":2: `task` must be"),
            (b"m.mzn\tsatisfy\t3", ":2: `answer` must be SAT"),
            (b"\nm.mzn\tcount\t1.6E+26", ":3: `answer` must be all the digits"),
            (b"m.mzn\tminimise\t1,200", "but is `1,200`"),
            (b"m.mzn\tminimise\t1.200", "but is `1.200`"),
            (b"m.mzn\tminimise\t1.2e+26", "but is `1.2e+26`"),
            (b"m.mzn gone.dzn\tsatisfy\t?", ":2: there is no file"),
            (b"my data.dzn\tsatisfy\t?", "must begin with a .mzn"),
            (b"m.mzn\tsatisfy\t?\nm.mzn\tsatisfy\tSAT", ":3: `m.mzn` is listed twice"),
            (b"m.mzn\tminimise\t1\t200", "more cells"),
            (b"\xe9.mzn\tsatisfy\t?", ":2: this is not UTF-8"),
            (b"m.mzn\tsatisfy\t\"SAT\n\"", ":2: a quote is not closed"),
            (b"", ":1: no instance"),
        ] {
            let error = read(&[b"files\ttask\tanswer\n", rows].concat()).unwrap_err();
            assert!(error.contains(message), "{error}");
        }
        assert!(read(b"m.mzn\tsatisfy\tSAT\n").unwrap_err().contains("no header"));
    }
}
