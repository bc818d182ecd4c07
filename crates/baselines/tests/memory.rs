//! Training on dfdx holds as much memory at its end as early on, and gives it all back.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use baselines::{DeepRitz, NetworkSettings, Pinn};
use ftt_core::training::Schedule;
use ftt_core::{
    Condition, CoreEvaluation, Domain, Engine, Fttnn, Method, Observer, Problem, Progress, Resolution, Side,
    laplace, unknown, x,
};

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);
static BYTES: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every call goes to the system's allocator, unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Ordering::Relaxed);
        BYTES.fetch_add(layout.size(), Ordering::Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        ALLOCATIONS.fetch_sub(1, Ordering::Relaxed);
        BYTES.fetch_sub(layout.size(), Ordering::Relaxed);
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The live allocations and their bytes.
fn live() -> [usize; 2] {
    [&ALLOCATIONS, &BYTES].map(|count| count.load(Ordering::Relaxed))
}

const EARLY_EPOCH: usize = 100;

/// What was live at the early epoch, and at the last.
#[derive(Default)]
struct Watch(Mutex<[[usize; 2]; 2]>);

impl Observer for Watch {
    fn progress(&self, progress: &Progress) {
        self.0.lock().unwrap()[usize::from(progress.step > EARLY_EPOCH)] = live();
    }
}

/// One test on one thread, since the counts are the whole process's and libraries keep buffers for each thread.
#[test]
fn memory_stays_level() {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    let problem = Problem::new(Domain::cube(2, 0.0, 1.0).unwrap(), -laplace(&unknown(2)), x(0) + x(1).sin())
        .and_then(|problem| problem.face(1, Side::Upper, Condition::dirichlet(x(0) - x(0) * x(0))))
        .unwrap();
    let schedule = Schedule::new(250, 50, 0.003);
    let mut fttnn = Fttnn::new(2, 12);
    fttnn.quadrature = Resolution::new(10, 10);
    fttnn.schedule = schedule;
    fttnn.engine = Engine::Dfdx;
    let mut direct = fttnn.clone();
    direct.evaluation = CoreEvaluation::Direct;
    let mut network = NetworkSettings::default();
    network.width = 12;
    network.samples = 100;
    network.schedule = schedule;
    network.engine = Engine::Dfdx;

    let methods: [&dyn Method; 4] = [&fttnn, &direct, &Pinn(network.clone()), &DeepRitz(network)];
    for method in methods {
        // The first run makes the buffers that libraries keep.
        method.solve(&problem).unwrap();
        let before = live();
        let watch = Watch::default();
        method.solve_observed(&problem, &watch).unwrap();
        let after = live();
        let [early, last] = *watch.0.lock().unwrap();
        for (measure, name) in ["allocations", "bytes"].into_iter().enumerate() {
            let [early, last, after] =
                [early, last, after].map(|live| live[measure] as f64 - before[measure] as f64);
            let counts =
                format!("{}, {name}: {early} early, {last} at the end, {after} after", method.name());
            assert!((last / early - 1.0).abs() < 0.2 && after < 0.02 * early, "{counts}");
        }
    }
}
