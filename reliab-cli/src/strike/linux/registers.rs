//! One flip in the registers of a thread that was running, on x86-64.

use std::io;
use std::sync::LazyLock;

use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

use super::family::Thread;
use super::{Args, Flipped, sys};
use crate::strike::args::Replayed;

const GENERAL: &str = "general registers";
const VECTOR: &str = "vector registers";

/// The ELF notes of `user_regs_struct`, the FXSAVE area and the XSAVE area.
const PRSTATUS: usize = 1;
const FXSAVE: usize = 2;
const XSAVE: usize = 0x202;

/// The first words of `user_regs_struct`. Those with no name are not general registers.
const WORDS: [&str; 20] = [
    "r15", "r14", "r13", "r12", "rbp", "rbx", "r11", "r10", "r9", "r8", "rax", "rcx", "rdx", "rsi",
    "rdi", "", "", "", "", "rsp",
];
const RAX: usize = 10;
/// The number of the system call that the thread is in, or −1.
const ORIG_RAX: usize = 15;
const PRSTATUS_BYTES: usize = 27 * 8;
/// The byte of the XSAVE header with a bit for each component that is not in its initial state.
const XSTATE_BV: usize = 512;
const XMM_OFFSET: usize = 160;

struct Register {
    name: String,
    /// For each of its bytes, the XSAVE component that has it and its offset in the saved area.
    bytes: Vec<(u32, usize)>,
}

static GENERALS: LazyLock<Vec<Register>> = LazyLock::new(|| {
    let named = WORDS.iter().enumerate().filter(|(_, name)| !name.is_empty());
    named.map(|(word, name)| Register::new(name.to_string(), [(0, 8 * word, 8)])).collect()
});
static VECTORS: LazyLock<Vec<Register>> = LazyLock::new(vectors);

impl Register {
    /// Each part is a component, an offset and a length, from the least significant.
    fn new(name: String, parts: impl IntoIterator<Item = (u32, usize, usize)>) -> Self {
        let bytes =
            |(component, offset, length)| (offset..offset + length).map(move |at| (component, at));
        Self { name, bytes: parts.into_iter().flat_map(bytes).collect() }
    }

    fn bits(&self) -> usize {
        8 * self.bytes.len()
    }
}

#[cfg(target_arch = "x86_64")]
fn vectors() -> Vec<Register> {
    let part = |component, number: usize, length: usize| {
        #[allow(unused_unsafe, reason = "it is safe in later versions of Rust")]
        // SAFETY: every x86-64 processor has CPUID.
        let start = unsafe { std::arch::x86_64::__cpuid_count(0xd, component) }.ebx as usize;
        (component, start + number * length, length)
    };
    let xmm = |n| (1, XMM_OFFSET + 16 * n, 16);
    if is_x86_feature_detected!("avx512f") {
        let low = (0..16)
            .map(|n| Register::new(format!("zmm{n}"), [xmm(n), part(2, n, 16), part(6, n, 32)]));
        let high = (16..32).map(|n| Register::new(format!("zmm{n}"), [part(7, n - 16, 64)]));
        let masks = (0..8).map(|n| Register::new(format!("k{n}"), [part(5, n, 8)]));
        low.chain(high).chain(masks).collect()
    } else if is_x86_feature_detected!("avx") {
        (0..16).map(|n| Register::new(format!("ymm{n}"), [xmm(n), part(2, n, 16)])).collect()
    } else {
        (0..16).map(|n| Register::new(format!("xmm{n}"), [xmm(n)])).collect()
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn vectors() -> Vec<Register> {
    let _ = XMM_OFFSET;
    Vec::new()
}

fn kinds() -> [(&'static str, &'static [Register]); 2] {
    [(GENERAL, &GENERALS), (VECTOR, &VECTORS)]
}

fn find(flip: &Replayed) -> Option<(&'static str, &'static Register, usize)> {
    kinds().into_iter().find_map(|(kind, registers)| {
        let register = registers.iter().find(|register| register.name == flip.location)?;
        (flip.bit < register.bits()).then_some((kind, register, flip.bit))
    })
}

/// Each kind is as likely, and then each of its bits. By bits alone, AVX-512 would leave the general
/// registers one flip in 18.
fn draw(args: &Args, random: &mut impl Rng) -> Option<(&'static str, &'static Register, usize)> {
    let kinds = Vec::from_iter(kinds().into_iter().filter(|(kind, _)| args.allows(kind)));
    let (kind, registers) = *kinds.choose(random)?;
    let mut bit = random.random_range(0..registers.iter().map(Register::bits).sum::<usize>());
    for register in registers {
        match bit.checked_sub(register.bits()) {
            Some(rest) => bit = rest,
            None => return Some((kind, register, bit)),
        }
    }
    None
}

pub fn check(args: &Args) -> Result<(), String> {
    if !cfg!(target_arch = "x86_64") {
        return Err(format!(
            "--target registers needs x86-64, and this is {}",
            std::env::consts::ARCH
        ));
    }
    if !args.allows(GENERAL) && !args.allows(VECTOR) {
        return Err("with --target registers, --only takes `general` or `vector`".into());
    }
    match args.replay.iter().find(|flip| find(flip).is_none()) {
        Some(flip) => {
            Err(format!("this processor has no register {} with a bit {}", flip.location, flip.bit))
        }
        None => Ok(()),
    }
}

/// Flips the replayed bit or a random one. `None` if every thread was asleep.
pub fn flip(
    threads: &[Thread],
    args: &Args,
    replayed: Option<&Replayed>,
    random: &mut impl Rng,
) -> io::Result<Option<Flipped>> {
    let mut running = Vec::new();
    for thread in threads.iter().filter(|thread| !thread.at_event) {
        running.extend(was_running(thread)?.then_some(thread.id));
    }
    let chosen = replayed.map_or_else(|| draw(args, random), find);
    let Some(((kind, register, bit), &thread)) = chosen.zip(running.choose(random)) else {
        return Ok(None);
    };
    let (note, mut area) = match kind {
        GENERAL => (PRSTATUS, sys::registers(thread, PRSTATUS)?),
        _ => match sys::registers(thread, XSAVE) {
            Err(error) if error.raw_os_error() == Some(libc::ENODEV) => {
                (FXSAVE, sys::registers(thread, FXSAVE)?)
            }
            area => (XSAVE, area?),
        },
    };
    let (component, offset) = register.bytes[bit / 8];
    let absent = || io::Error::other(format!("the kernel does not give out {}", register.name));
    *area.get_mut(offset).ok_or_else(absent)? ^= 1 << (bit % 8);
    if note == XSAVE {
        // A component that is marked as initial would be restored as zeros.
        area[XSTATE_BV] |= 1 << component;
    }
    sys::set_registers(thread, note, &area)?;
    Ok(Some((kind.into(), register.name.clone(), bit)))
}

/// A thread that was asleep is in a system call that the pause has interrupted.
fn was_running(thread: &Thread) -> io::Result<bool> {
    /// From `ERESTART_RESTARTBLOCK` to `ERESTARTSYS`.
    const RESTARTS: std::ops::RangeInclusive<i64> = -516..=-512;
    let area = sys::registers(thread.id, PRSTATUS)?;
    if area.len() != PRSTATUS_BYTES {
        return Err(io::Error::other("--target registers needs a 64-bit program"));
    }
    let [call, result] = [ORIG_RAX, RAX].map(|word| i64::from_ne_bytes(area.as_chunks().0[word]));
    Ok(call < 0 || !(RESTARTS.contains(&result) || result == -i64::from(libc::EINTR)))
}
