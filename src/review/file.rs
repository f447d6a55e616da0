//! The review file: SQLite, with a fingerprint of the recording, the analysis and the log. See `docs/review-file.md`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension, params};

use super::{Entry, stored};
use crate::analysis::Analysis;
use crate::error::{Error, InFile, Result};
use crate::formats::folder_of;

/// "ISOL".
const APPLICATION_ID: i32 = 0x4953_4f4c;
/// Each earlier format is a part of this one, and takes its number when it is next written to.
const VERSION: i32 = 3;
const TABLES: &str = "
    CREATE TABLE recording (fingerprint TEXT NOT NULL);
    CREATE TABLE analysis (id INTEGER PRIMARY KEY CHECK (id = 1), outline TEXT NOT NULL, beats BLOB NOT NULL, waves BLOB NOT NULL);
    CREATE TABLE log (id INTEGER PRIMARY KEY, time TEXT NOT NULL, action TEXT NOT NULL);";

/// All that a review file holds.
#[derive(Debug, Clone, Default)]
pub struct Contents {
    pub analysis: Option<Arc<Analysis>>,
    pub log: Vec<Arc<Entry>>,
}

pub struct ReviewFile {
    pub path: PathBuf,
    connection: Connection,
}

fn explain(path: &Path, error: &rusqlite::Error) -> Error {
    let cause = match error.sqlite_error_code() {
        Some(ErrorCode::NotADatabase) => "this is not an Isoline review, or it is damaged".to_owned(),
        Some(ErrorCode::DatabaseCorrupt) => "the review is damaged".to_owned(),
        Some(ErrorCode::DiskFull) => "the disk is full".to_owned(),
        Some(ErrorCode::ReadOnly | ErrorCode::CannotOpen) => {
            "the file is read-only, or has been moved or deleted".to_owned()
        }
        Some(ErrorCode::ConstraintViolation) => "another window has changed this review".to_owned(),
        _ => error.to_string(),
    };
    Error::file(path, cause)
}

impl ReviewFile {
    /// Opens a review that exists. A file that is no review, or one from a newer Isoline, is left untouched.
    pub fn open(path: &Path) -> Result<Self> {
        path.metadata().in_file(path)?;
        let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_WRITE);
        let file = Self { path: path.to_owned(), connection: connection.map_err(|error| explain(path, &error))? };
        let pragma = |name: &str| file.sql(|sql| sql.pragma_query_value(None, name, |row| row.get::<_, i32>(0)));
        if pragma("application_id")? != APPLICATION_ID {
            return Err(Error::file(path, "this is not an Isoline review, or it is damaged"));
        }
        match pragma("user_version")? {
            1..=VERSION => Ok(file),
            version => Err(Error::file(
                path,
                format!("this review has format {version}, from a newer Isoline; update to open it"),
            )),
        }
    }

    /// Makes an empty review, which appears whole or not at all, and never in place of another file.
    pub fn create(path: &Path, fingerprint: &str) -> Result<Self> {
        let folder = folder_of(path);
        std::fs::create_dir_all(folder).in_file(folder)?;
        let draft = crate::formats::draft_in(folder).in_file(path)?.into_temp_path();
        let fill = || {
            let sql = Connection::open(&draft)?;
            sql.execute_batch(&format!(
                "BEGIN; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {VERSION}; {TABLES}"
            ))?;
            sql.execute("INSERT INTO recording VALUES (?1)", [fingerprint])?;
            sql.execute_batch("COMMIT")
        };
        fill().map_err(|error| explain(path, &error))?;
        draft.persist_noclobber(path).map_err(|failure| failure.error).in_file(path)?;
        Self::open(path)
    }

    fn sql<T>(&self, work: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T> {
        work(&self.connection).map_err(|error| explain(&self.path, &error))
    }

    pub fn fingerprint(&self) -> Result<String> {
        self.sql(|sql| sql.query_row("SELECT fingerprint FROM recording", [], |row| row.get(0)))
    }

    pub fn read(&self) -> Result<Contents> {
        type Texts = (i64, String, String);
        let (analysis, log) = self.sql(|sql| {
            let sql = sql.unchecked_transaction()?;
            let table = |name: &str| sql.blob_open("main", "analysis", name, 1, true);
            let decode =
                |row: &rusqlite::Row| stored::decode(row.get_ref(0)?.as_str()?, &table("beats")?, &table("waves")?);
            let analysis = sql.query_row("SELECT outline FROM analysis", [], decode).optional()?;
            let mut rows = sql.prepare("SELECT id, time, action FROM log ORDER BY id")?;
            let log: Vec<Texts> = rows.query_map([], |row| row.try_into())?.collect::<rusqlite::Result<_>>()?;
            Ok((analysis, log))
        })?;
        let damaged = |what: &str| Error::file(&self.path, format!("the review is damaged: {what} cannot be read"));
        let entry = |(expected, (id, time, action)): (i64, Texts)| {
            let entry = time.parse().ok().zip(serde_json::from_str(&action).ok()).filter(|_| id == expected);
            entry
                .map(|(time, action)| Arc::new(Entry { time, action }))
                .ok_or_else(|| damaged(&format!("edit {expected}")))
        };
        let analysis = analysis.map(|decoded| decoded.map(Arc::new).ok_or_else(|| damaged("its analysis")));
        Ok(Contents { analysis: analysis.transpose()?, log: (1..).zip(log).map(entry).collect::<Result<_>>()? })
    }

    /// In one transaction, adds `entries` after the first `held` and replaces the analysis if one is given.
    pub fn append(&self, held: usize, entries: &[Arc<Entry>], analysis: Option<&Analysis>) -> Result<()> {
        self.sql(|sql| {
            let sql = sql.unchecked_transaction()?;
            sql.pragma_update(None, "user_version", VERSION)?;
            for (id, entry) in (held as i64 + 1..).zip(entries) {
                let action = serde_json::to_string(&entry.action)
                    .map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()))?;
                sql.execute("INSERT INTO log VALUES (?1, ?2, ?3)", params![id, entry.time.to_string(), action])?;
            }
            if let Some(analysis) = analysis {
                sql.execute("INSERT OR REPLACE INTO analysis VALUES (1, ?1, ?2, ?3)", stored::encode(analysis))?;
            }
            sql.commit()
        })
    }

    /// Lets the file grow no further, as a full disk would.
    #[cfg(test)]
    pub fn freeze_size(&self) {
        self.connection.pragma_update(None, "max_page_count", 1).unwrap();
    }
}
