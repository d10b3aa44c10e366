//! Searches for the end of a token. Most tokens are so short that a call of `memchr` would cost more than it saves.

/// A set of bytes. Every byte beyond ASCII is in it.
pub(super) struct NameBytes([bool; 256]);

impl NameBytes {
    const fn letters_digits_and(others: &[u8]) -> Self {
        let mut members = [false; 256];
        let mut byte = 0;
        while byte < members.len() {
            members[byte] = byte >= 0x80 || (byte as u8).is_ascii_alphanumeric();
            byte += 1;
        }
        let mut index = 0;
        while index < others.len() {
            members[others[index] as usize] = true;
            index += 1;
        }
        Self(members)
    }

    /// The offset of the first byte from `start` on that is not in the set.
    #[inline(always)]
    pub fn run_end(&self, text: &[u8], start: usize) -> usize {
        let mut end = start;
        while let Some(chunk) = text[end..].first_chunk::<16>() {
            // A chunk of a fixed length is searched without a check of the bounds for each byte.
            if let Some(length) = chunk.iter().position(|&byte| !self.0[usize::from(byte)]) {
                return end + length;
            }
            end += chunk.len();
        }
        end + text[end..].iter().take_while(|&&byte| self.0[usize::from(byte)]).count()
    }
}

pub(super) static WORD: NameBytes = NameBytes::letters_digits_and(b"_-.");
pub(super) static LOCAL_NAME: NameBytes = NameBytes::letters_digits_and(b"_-.:%");
pub(super) static LANGUAGE_TAG: NameBytes = NameBytes::letters_digits_and(b"_-");

/// The offset of the first of `marks` from `start` on, or of a line break if that comes first.
#[inline(always)]
pub(super) fn find_in_line<const N: usize>(text: &[u8], start: usize, marks: [u8; N]) -> Option<usize> {
    let mut at = start;
    loop {
        while let Some(chunk) = text.get(at..)?.first_chunk::<8>() {
            let word = u64::from_le_bytes(*chunk);
            let mut found = bytes_below(word, b'\r' + 1);
            for mark in marks {
                found |= bytes_below(word ^ u64::from_le_bytes([mark; 8]), 1);
            }
            at += found.trailing_zeros() as usize / 8;
            if found != 0 {
                break;
            }
        }
        let byte = *text.get(at)?;
        if marks.contains(&byte) || matches!(byte, b'\n' | b'\r') {
            return Some(at);
        }
        at += 1;
    }
}

/// Sets the high bit of the first byte of `word` that is below `bound`, and none before it.
#[inline(always)]
fn bytes_below(word: u64, bound: u8) -> u64 {
    word.wrapping_sub(u64::from_le_bytes([bound; 8])) & !word & u64::from_le_bytes([0x80; 8])
}
