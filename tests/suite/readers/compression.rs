//! Compressed files. Those in `tests/compressed` were made by the commands gzip, bzip2, xz and zstd.

use fastrand::Rng;
use lsh_rdf::read::each_triple_with_line;

use super::{assert_refused, document_at, gzip, read, try_read};
use crate::support::{cases, project};

const COMPRESSED: [&str; 4] = ["numbers.nt.gz", "numbers.nt.bz2", "numbers.nt.xz", "numbers.nt.zst"];
const SKIPPABLE_ZSTD_FRAME: &[u8] = b"\x50\x2a\x4d\x18\x03\0\0\0abc";

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(project("tests/compressed").join(name)).expect("the sample exists")
}

#[test]
fn every_stream_of_a_file_is_read() {
    let plain = read(sample("numbers.nt"));
    assert_eq!(plain.quads.len(), 20);
    for name in COMPRESSED {
        assert_eq!(read(sample(name)), plain, "{name}");
        let mut lines = Vec::new();
        let three_streams = document_at("data", sample(name).repeat(3));
        each_triple_with_line(&three_streams, &mut |_, line| lines.push(line));
        assert_eq!(lines, Vec::from_iter(1..=60), "{name}");
    }
    let zstd = sample("numbers.nt.zst");
    assert_eq!(read([SKIPPABLE_ZSTD_FRAME, &zstd, SKIPPABLE_ZSTD_FRAME].concat()), plain);
    assert_eq!(read([&sample("numbers.nt.xz")[..], &[0; 8]].concat()), plain);
}

#[test]
fn every_cut_within_a_stream_is_noticed() {
    for name in COMPRESSED {
        let stream = sample(name);
        let two_streams = stream.repeat(2);
        for length in (1..two_streams.len()).filter(|&length| length != stream.len()) {
            let error = try_read(&two_streams[..length]).expect_err(&format!("{name} is cut at {length}"));
            // The first bytes of a stream do not yet tell what it is.
            assert!(length % stream.len() < 6 || error.contains("cut short"), "{name} at {length}: {error}");
        }
    }
    assert_refused([&sample("numbers.nt.zst"), &SKIPPABLE_ZSTD_FRAME[..9]].concat(), &["cut short"]);
}

#[test]
fn damage_is_refused_unless_it_changes_nothing() {
    let plain = read(sample("numbers.nt"));
    for name in COMPRESSED {
        let stream = sample(name);
        for seed in cases(300) {
            let mut rng = Rng::with_seed(seed);
            let mut damaged = stream.clone();
            damaged[rng.usize(..stream.len())] ^= rng.u8(1..);
            if let Ok(reading) = try_read(&damaged) {
                assert_eq!(reading, plain, "{name}, seed {seed}");
            }
        }
        assert_refused([&stream[..], b"<a:s> <a:p> <a:o> .\n"].concat(), &["compression is damaged"]);
    }
}

#[test]
fn a_window_beyond_the_memory_is_refused() {
    let frame_with_a_window_of_a_terabyte = b"\x28\xb5\x2f\xfd\x00\xf0\x01\x00\x00";
    assert_refused(frame_with_a_window_of_a_terabyte, &["memory limit", "zstd"]);
}

#[test]
fn what_is_not_one_compressed_file_is_named() {
    assert_refused(gzip(&sample("numbers.nt.xz")), &["compressed twice, first with xz"]);
    let mut tar = vec![0; 1024];
    tar[..8].copy_from_slice(b"data.ttl");
    tar[257..263].copy_from_slice(b"ustar\0");
    assert_refused(&tar, &["a tar archive"]);
    assert_refused(gzip(&tar), &["a tar archive"]);
    assert_eq!(read(format!("{:<256}mustard\n<a:s> <a:p> 1 .", "#")).quads.len(), 1);
}
