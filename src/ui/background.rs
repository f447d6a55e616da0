//! Work that must not hold up a frame: errands that report once, and values that views ask for each frame.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use eframe::egui::Context;

use crate::error::{Error, Result, contained};

/// Lets the window's thread go first when the cores are busy. Only Linux has a niceness for each thread.
pub fn give_way() {
    #[cfg(target_os = "linux")]
    rustix::process::nice(10).ok();
}

/// Runs errands on threads of their own. Dropping it drops what they would have reported.
pub struct Errands<T> {
    ctx: Context,
    outbox: Sender<Result<T>>,
    inbox: Receiver<Result<T>>,
    /// Each running errand holds a clone.
    running: Arc<()>,
}

impl<T: Send + 'static> Errands<T> {
    pub fn new(ctx: &Context) -> Self {
        let (outbox, inbox) = channel();
        Self { ctx: ctx.clone(), outbox, inbox, running: Arc::new(()) }
    }

    /// `work` is given a way to report before it ends.
    pub fn start_reporting(&self, work: impl FnOnce(&(dyn Fn(T) + Sync)) -> Result<T> + Send + 'static) {
        let (ctx, outbox, running) = (self.ctx.clone(), self.outbox.clone(), Arc::clone(&self.running));
        std::thread::spawn(move || {
            give_way();
            let report = |result: Result<T>| {
                outbox.send(result).ok();
                ctx.request_repaint();
            };
            outbox.send(contained("The task", || work(&|early| report(Ok(early))))).ok();
            drop(running);
            ctx.request_repaint();
        });
    }

    pub fn start(&self, work: impl FnOnce() -> Result<T> + Send + 'static) {
        self.start_reporting(|_| work());
    }

    pub fn is_busy(&self) -> bool {
        Arc::strong_count(&self.running) > 1
    }

    pub fn reports(&self) -> Vec<Result<T>> {
        self.inbox.try_iter().collect()
    }
}

struct Slot<V> {
    /// None while it is being made.
    value: Option<Result<Arc<V>>>,
    used: u64,
}

struct Slots<K, V> {
    held: HashMap<K, Slot<V>>,
    newest: Option<Arc<V>>,
    failure: Option<Error>,
    running: usize,
    tick: u64,
}

/// Values made in the background on first request. Those unused for longest make room.
pub struct Cache<K, V> {
    ctx: Context,
    shared: Arc<Mutex<Slots<K, V>>>,
    room: usize,
    workers: usize,
    /// From a finished value to the frame that shows it, at most.
    delay: Duration,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<K: Hash + Eq + Clone + Send + 'static, V: Send + Sync + 'static> Cache<K, V> {
    pub fn new(ctx: &Context, room: usize, workers: usize) -> Self {
        let slots = Slots { held: HashMap::new(), newest: None, failure: None, running: 0, tick: 0 };
        Self { ctx: ctx.clone(), shared: Arc::new(Mutex::new(slots)), room, workers, delay: Duration::ZERO }
    }

    /// For a view that draws itself again at its own pace.
    pub fn quiet(self) -> Self {
        Self { delay: Duration::from_millis(50), ..self }
    }

    /// The value if it is ready. Otherwise starts on it when a worker is free; a frame follows each finished value,
    /// so whatever is still wanted is asked for again.
    pub fn get<W: FnOnce() -> Result<V> + Send + 'static>(
        &self,
        key: K,
        prepare: impl FnOnce() -> W,
    ) -> Option<Arc<V>> {
        let mut all = lock(&self.shared);
        all.tick += 1;
        let used = all.tick;
        if let Some(slot) = all.held.get_mut(&key) {
            slot.used = used;
            return slot.value.clone()?.ok();
        }
        if all.running < self.workers {
            let oldest = all.held.iter().filter(|(_, slot)| slot.value.is_some()).min_by_key(|(_, slot)| slot.used);
            if let Some(oldest) = oldest.map(|(key, _)| key.clone()).filter(|_| all.held.len() >= self.room) {
                all.held.remove(&oldest);
            }
            all.running += 1;
            all.held.insert(key.clone(), Slot { value: None, used });
            let (work, shared, ctx, delay) = (prepare(), Arc::clone(&self.shared), self.ctx.clone(), self.delay);
            std::thread::spawn(move || {
                give_way();
                let value = contained("Drawing", work).map(Arc::new);
                let mut all = lock(&shared);
                all.running -= 1;
                match &value {
                    Err(Error::Cancelled) => {}
                    Ok(value) => all.newest = Some(Arc::clone(value)),
                    Err(error) => all.failure = Some(error.clone()),
                }
                if matches!(value, Err(Error::Cancelled)) {
                    all.held.remove(&key);
                } else {
                    all.held.insert(key, Slot { value: Some(value), used });
                }
                drop(all);
                ctx.request_repaint_after(delay);
            });
        }
        None
    }

    /// The value, or until it is ready the one that was made last.
    pub fn get_or_stale<W: FnOnce() -> Result<V> + Send + 'static>(
        &self,
        key: K,
        prepare: impl FnOnce() -> W,
    ) -> Option<Arc<V>> {
        let value = self.get(key, prepare);
        let mut all = lock(&self.shared);
        all.newest = value.or(all.newest.take());
        all.newest.clone()
    }

    /// The value, or until it is ready the one with a key like this that was wanted last.
    pub fn get_or_like<W: FnOnce() -> Result<V> + Send + 'static>(
        &self,
        key: K,
        is_like: impl Fn(&K) -> bool,
        prepare: impl FnOnce() -> W,
    ) -> Option<Arc<V>> {
        self.get(key, prepare).or_else(|| {
            let all = lock(&self.shared);
            let alike = all.held.iter().filter(|(key, _)| is_like(key));
            alike
                .filter_map(|(_, slot)| Some((slot.used, slot.value.clone()?.ok()?)))
                .max_by_key(|like| like.0)
                .map(|like| like.1)
        })
    }

    #[cfg(feature = "workbench")]
    pub fn has_value(&self) -> bool {
        lock(&self.shared).newest.is_some()
    }

    pub fn clear(&self) {
        lock(&self.shared).held.clear();
    }
}

/// What every cache needs done now and again, whatever it holds.
pub trait Upkeep {
    #[cfg(any(test, feature = "workbench"))]
    fn is_busy(&self) -> bool;

    /// An error that has not been reported yet.
    fn take_failure(&self) -> Option<Error>;

    /// Lets what failed be tried again.
    fn forget_failures(&self);
}

impl<K, V> Upkeep for Cache<K, V> {
    #[cfg(any(test, feature = "workbench"))]
    fn is_busy(&self) -> bool {
        lock(&self.shared).running > 0
    }

    fn take_failure(&self) -> Option<Error> {
        lock(&self.shared).failure.take()
    }

    fn forget_failures(&self) {
        lock(&self.shared).held.retain(|_, slot| !matches!(slot.value, Some(Err(_))));
    }
}
