//! The `generate` subcommand.

use nfer_core::Diagnostic;
use nfer_reductions::generate;
use nfer_reductions::internal::{Origin, verdict_word};
use rayon::prelude::*;

use crate::args::Generate;
use crate::folder;

pub fn run(request: &Generate) -> Result<String, Diagnostic> {
    let &Generate { kind, size, count, .. } = request;
    let make = |index: u64| {
        let seed = request.seed.wrapping_add(index);
        let answer = request.answer.unwrap_or(seed.is_multiple_of(2));
        let path = match count {
            Some(_) => request.output.join(format!("{kind}-{size}-{seed}")),
            None => request.output.clone(),
        };
        let problem = generate(kind, size, seed, answer)?;
        folder::write(&path, &problem, Some(answer), Some(Origin { size, seed }))?;
        Ok(format!("wrote {}: expected answer {}\n", path.display(), verdict_word(answer)))
    };
    (0..count.unwrap_or(1)).into_par_iter().map(make).collect()
}
