//! When to send a query again. A read can safely be repeated.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

/// The least pause before each further attempt.
pub const PAUSES: [Duration; 2] = [Duration::from_millis(200), Duration::from_secs(1)];
/// The longest pause that a server can ask for.
pub const LONGEST_PAUSE: Duration = Duration::from_secs(60);

/// The pause that the header `Retry-After` asks for, in seconds or as a date (RFC 9110, section 10.2.3).
///
/// A date is compared with the server's own header `Date` if it sent one, since its clock may differ from `now`.
pub fn requested_pause(retry_after: &str, date: &str, now: SystemTime) -> Duration {
    if let Ok(seconds) = retry_after.trim().parse() {
        return Duration::from_secs(seconds);
    }
    let Ok(end) = httpdate::parse_http_date(retry_after) else { return Duration::ZERO };
    let start = httpdate::parse_http_date(date).unwrap_or(now);
    end.duration_since(start).unwrap_or(Duration::ZERO)
}

/// The time until which the server has asked to be left alone. It binds every thread, and not only the one that
/// was told.
#[derive(Default)]
pub struct Embargo {
    end: Mutex<Option<Instant>>,
}

impl Embargo {
    fn end(&self) -> MutexGuard<'_, Option<Instant>> {
        self.end.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes the embargo last for at least `pause` from now.
    pub fn extend(&self, pause: Duration) {
        let mut end = self.end();
        *end = end.max(Some(Instant::now() + pause));
    }

    pub fn wait(&self) {
        loop {
            let Some(end) = *self.end() else { return };
            let remaining = end.saturating_duration_since(Instant::now());
            if remaining.is_zero() {
                return;
            }
            std::thread::sleep(remaining);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::requested_pause;

    #[test]
    fn a_pause_is_a_number_or_a_date() {
        let now = httpdate::parse_http_date("Sun, 06 Nov 1994 08:49:30 GMT").expect("a date");
        for (retry_after, date, seconds) in [
            ("12", "", 12),
            ("Sun, 06 Nov 1994 08:49:37 GMT", "", 7),
            ("Sunday, 06-Nov-94 08:49:37 GMT", "", 7),
            ("Sun Nov  6 08:49:37 1994", "", 7),
            ("Sun, 06 Nov 1994 08:49:37 GMT", "Sun, 06 Nov 1994 08:49:35 GMT", 2),
            ("Sun, 06 Nov 1994 08:00:00 GMT", "", 0),
            ("soon", "", 0),
            ("-1", "", 0),
        ] {
            assert_eq!(requested_pause(retry_after, date, now).as_secs(), seconds, "{retry_after}");
        }
    }
}
