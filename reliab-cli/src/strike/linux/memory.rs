//! One fault in the resident, private, writable memory of stopped processes.

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use procfs_core::process::{MMPermissions, MMapPath, MemoryMap, MemoryMaps, Stat};
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{Rng, RngExt, SeedableRng};

use super::family::{Family, Thread};
use super::sys::{self, Pid};
use super::{Args, Fault, Flipped};
use crate::proc;
use crate::strike::args::Replayed;

/// Addresses are drawn until one is resident, which takes a microsecond each. After this many the
/// memory is so sparse that counting its pages is quicker.
const DRAWS: usize = 500;
/// The entries of `pagemap` that are read at once.
const CHUNK: u64 = 1 << 14;
/// The bytes that one access takes from all the chips of a module, one from each.
const WORD: usize = 8;
const ANONYMOUS: &str = "[anonymous]";
/// No program can tell a flip here, before it has read its arguments, from another command.
const ARGUMENTS: &str = "[stack arguments]";

struct Mapping {
    /// A live thread of its process. The first thread may have exited, and then shows no memory.
    thread: Pid,
    addresses: Range<u64>,
    name: String,
    /// Its size, or its resident size if it was read from `smaps`.
    weight: u64,
}

pub fn check(args: &Args) -> Result<(), String> {
    match args.replay.iter().find(|flip| flip.address().is_none() || flip.bit >= 8) {
        Some(Replayed { location, bit, .. }) => Err(format!(
            "{location}:{bit} is not an address and a bit from 0 to 7; a register needs --target registers"
        )),
        None => Ok(()),
    }
}

/// Strikes the replayed bit or any other, each as likely. `None` if there is no such resident bit.
pub fn flip(
    family: &mut Family,
    threads: &[Thread],
    args: &Args,
    replayed: Option<&Replayed>,
    random: &mut impl Rng,
) -> io::Result<Option<Flipped>> {
    let mut strike = |mapping: &Mapping, address: u64, bit: usize| {
        match args.fault {
            Fault::Row => mapping.spoil_row(address, bit)?,
            Fault::Flip | Fault::Stuck => mapping.invert(address, &[1 << bit])?,
        }
        if args.fault == Fault::Stuck {
            family.stick(threads, mapping.thread, address, bit)?;
        }
        Ok((mapping.name.clone(), format!("{address:#x}"), bit))
    };
    let mut mappings = mappings(threads, args, "maps")?;
    if let Some((address, bit)) = replayed.and_then(|flip| Some((flip.address()?, flip.bit))) {
        mappings.retain(|mapping| mapping.addresses.contains(&address));
        return mappings.choose(random).map(|mapping| strike(mapping, address, bit)).transpose();
    }
    let (bit, page) = (random.random_range(0..8), sys::page_size());
    let mut open: Option<(Pid, File)> = None;
    for _ in 0..DRAWS {
        let Some(mapping) = choose(&mappings, random) else { return Ok(None) };
        let pagemap = match open.take() {
            Some((thread, pagemap)) if thread == mapping.thread => pagemap,
            _ => mapping.pagemap()?,
        };
        let address = random.random_range(mapping.addresses.clone());
        if !resident(&pagemap, address / page..address / page + 1)?.is_empty() {
            return strike(mapping, address, bit).map(Some);
        }
        open = Some((mapping.thread, pagemap));
    }
    let mappings = self::mappings(threads, args, "smaps")?;
    let Some(mapping) = choose(&mappings, random) else { return Ok(None) };
    let pages = mapping.addresses.start / page..mapping.addresses.end / page;
    let pages = resident(&mapping.pagemap()?, pages)?;
    let address = pages.choose(random).map(|number| number * page + random.random_range(0..page));
    address.map(|address| strike(mapping, address, bit)).transpose()
}

fn choose<'a>(mappings: &'a [Mapping], random: &mut impl Rng) -> Option<&'a Mapping> {
    let total: u64 = mappings.iter().map(|mapping| mapping.weight).sum();
    let (drawn, mut sum) = (random.random_range(0..total.max(1)), 0);
    mappings.iter().find(|mapping| {
        sum += mapping.weight;
        drawn < sum
    })
}

/// Those of the `pages` that are in memory.
fn resident(pagemap: &File, pages: Range<u64>) -> io::Result<Vec<u64>> {
    const PRESENT: u64 = 1 << 63;
    let (mut found, mut entries) = (Vec::new(), Vec::new());
    for first in pages.clone().step_by(CHUNK as usize) {
        entries.resize(8 * CHUNK.min(pages.end - first) as usize, 0);
        pagemap.read_exact_at(&mut entries, 8 * first)?;
        let entries = (first..).zip(entries.as_chunks().0);
        found.extend(
            entries
                .filter(|(_, entry)| u64::from_ne_bytes(**entry) & PRESENT != 0)
                .map(|(page, _)| page),
        );
    }
    Ok(found)
}

impl Mapping {
    fn pagemap(&self) -> io::Result<File> {
        File::open(format!("/proc/{}/pagemap", self.thread))
    }

    /// A write to a private mapping of a file changes this process's copy alone.
    fn invert(&self, address: u64, flips: &[u8]) -> io::Result<()> {
        let memory =
            File::options().read(true).write(true).open(format!("/proc/{}/mem", self.thread))?;
        let mut bytes = vec![0; flips.len()];
        memory.read_exact_at(&mut bytes, address)?;
        bytes.iter_mut().zip(flips).for_each(|(byte, flips)| *byte ^= flips);
        memory.write_all_at(&bytes, address)
    }

    /// Changes that byte of each word in the page which `address` is of its own, as a failed row of one
    /// chip does. The changes follow from the address and the bit, so a replay makes the same.
    fn spoil_row(&self, address: u64, bit: usize) -> io::Result<()> {
        let (page, mut noise) = (sys::page_size(), ChaCha8Rng::seed_from_u64(address ^ bit as u64));
        let mut flips = vec![0; page as usize];
        for byte in flips.iter_mut().skip(address as usize % WORD).step_by(WORD) {
            *byte = noise.random_range(1..=u8::MAX);
        }
        self.invert(address - address % page, &flips)
    }
}

/// The mappings that may be struck, from each process's `maps` or `smaps`.
fn mappings(threads: &[Thread], args: &Args, file: &str) -> io::Result<Vec<Mapping>> {
    let mut all = Vec::new();
    for (process, thread) in std::collections::BTreeMap::from_iter(
        threads.iter().map(|thread| (thread.process, thread.id)),
    ) {
        let others = threads.iter().filter(|other| other.process == process && other.id != process);
        let stacks = Vec::from_iter(others.filter_map(|other| stack_pointer(other.id)));
        let mut mappings = writable(proc::read(thread, file)?, thread, &stacks);
        if let Ok(start) = proc::read::<Stat>(thread, "stat").map(|stat| stat.startstack) {
            // The arguments, the environment and the pointers to them lie above it.
            split_off_arguments(&mut mappings, start - start % sys::page_size());
        }
        all.extend(mappings);
    }
    all.retain(|mapping| args.allows(&mapping.name));
    Ok(all)
}

fn stack_pointer(thread: Pid) -> Option<u64> {
    let call = fs::read_to_string(format!("/proc/{thread}/syscall")).ok()?;
    u64::from_str_radix(call.split_whitespace().nth_back(1)?.strip_prefix("0x")?, 16).ok()
}

/// Makes a mapping of the stack's pages from `start` up, which the kernel has made resident.
fn split_off_arguments(mappings: &mut Vec<Mapping>, start: u64) {
    let Some(stack) = mappings.iter_mut().find(|it| it.addresses.contains(&start)) else { return };
    let (thread, addresses) = (stack.thread, start..stack.addresses.end);
    let weight = stack.weight.min(addresses.end - start);
    stack.addresses.end = start;
    stack.weight -= weight;
    mappings.push(Mapping { thread, addresses, name: ARGUMENTS.into(), weight });
}

/// The private writable mappings. The executable comes first, and the nameless mapping that adjoins
/// it holds its zeroed static data.
fn writable(maps: MemoryMaps, thread: Pid, stacks: &[u64]) -> Vec<Mapping> {
    const WANTED: MMPermissions =
        MMPermissions::READ.union(MMPermissions::WRITE).union(MMPermissions::PRIVATE);
    let executable = maps.iter().next().map(|map| &map.pathname);
    let of_executable = || maps.iter().filter(|map| Some(&map.pathname) == executable);
    let mapping = |map: &MemoryMap| {
        let addresses = map.address.0..map.address.1;
        let has_stack = stacks.iter().any(|pointer| addresses.contains(pointer));
        let name = match (&map.pathname, of_executable().find(|it| it.address.1 == addresses.start))
        {
            (MMapPath::Anonymous, _) if has_stack => "[thread stack]".into(),
            (MMapPath::Anonymous, Some(before)) => name(&before.pathname),
            (path, _) => name(path),
        };
        let resident = map.extension.map.get("Rss").copied();
        Mapping {
            thread,
            weight: resident.unwrap_or(addresses.end - addresses.start),
            addresses,
            name,
        }
    };
    maps.iter().filter(|map| map.perms.contains(WANTED)).map(mapping).collect()
}

fn name(path: &MMapPath) -> String {
    match path {
        MMapPath::Path(path) => path.file_name().unwrap_or_default().to_string_lossy().into(),
        MMapPath::Heap => "[heap]".into(),
        MMapPath::Stack => "[stack]".into(),
        MMapPath::Other(name) => format!("[{name}]"),
        _ => ANONYMOUS.into(),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_private_writable_mappings_are_kept_and_each_has_a_name() {
        let smaps = "1000-2000 r-xp 00000000 fe:00 7      /opt/my program\nRss:      4 kB\n\
                     2000-3000 rw-p 00001000 fe:00 7      /opt/my program\nRss:      4 kB\n\
                     3000-8000 rw-p 00000000 00:00 0 \nRss:      8 kB\n\
                     8000-9000 rw-s 00000000 00:01 9      /dev/shm/shared\nRss:      4 kB\n\
                     9000-a000 rw-p 00000000 00:00 0 \nRss:      0 kB\n\
                     b000-c000 rw-p 00000000 00:00 0 \nRss:      4 kB\n\
                     c000-10000 rw-p 00000000 00:00 0     [stack]\nRss:     12 kB\n";
        let maps = procfs_core::FromRead::from_read(smaps.as_bytes()).unwrap();
        let mut mappings = super::writable(maps, 1, &[0xb800]);
        super::split_off_arguments(&mut mappings, 0xe000);
        assert_eq!(
            Vec::from_iter(mappings.iter().map(|mapping| (&*mapping.name, mapping.weight))),
            [
                ("my program", 4096),
                ("my program", 8192),
                ("[anonymous]", 0),
                ("[thread stack]", 4096),
                ("[stack]", 4096),
                ("[stack arguments]", 8192)
            ]
        );
    }
}
