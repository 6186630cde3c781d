//! The `generate` subcommand.

use nfer_core::Diagnostic;
use nfer_reductions::internal::{Origin, verdict_word};

use crate::args::Generate;
use crate::folder::{self, Provenance};
use crate::progress;

pub fn run(request: &Generate) -> Result<String, Diagnostic> {
    let &Generate { kind, size, count, .. } = request;
    let origin = |index| Origin { kind, size, seed: request.seed.wrapping_add(index) };
    let origins: Vec<_> = (0..count.unwrap_or(1)).map(origin).collect();
    let lines = progress::map(&origins, |&origin| {
        let answer = request.answer.unwrap_or(origin.usual_answer());
        let path = match count {
            Some(_) => request.output.join(origin.to_string()),
            None => request.output.clone(),
        };
        let problem = nfer_reductions::generate(kind, size, origin.seed, answer)?;
        folder::write(&path, &problem, Some(answer), Provenance::Generated(origin))?;
        Ok(format!("wrote {}: expected answer {}\n", path.display(), verdict_word(answer)))
    })?;
    Ok(lines.concat())
}
