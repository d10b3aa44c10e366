//! Removing unfinished files when a signal ends the process.

use std::io;

/// Has `clean_up` run on another thread at Ctrl-C or a request to end. The process then ends, with the status by
/// which shells know one that the signal ended. A command calls this at most once.
#[cfg(unix)]
pub fn on_termination(clean_up: impl Fn() + Send + 'static) -> io::Result<()> {
    use std::io::IsTerminal;

    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};

    let mut handled = vec![SIGINT, SIGQUIT, SIGTERM];
    // `nohup` takes the terminal away from standard error, and a hang-up must then stay ignored.
    if io::stderr().is_terminal() {
        handled.push(SIGHUP);
    }
    let mut signals = signal_hook::iterator::Signals::new(handled)?;
    std::thread::Builder::new().spawn(move || {
        if let Some(signal) = signals.forever().next() {
            clean_up();
            // The usual exit would run RocksDB's destructors while its threads are at work.
            signal_hook::low_level::exit(128 + signal);
        }
    })?;
    Ok(())
}

#[cfg(not(unix))]
pub fn on_termination(clean_up: impl Fn() + Send + 'static) -> io::Result<()> {
    const SIGINT: i32 = 2;
    let handler = move || {
        clean_up();
        std::process::exit(128 + SIGINT)
    };
    ctrlc::set_handler(handler).map_err(io::Error::other)
}
