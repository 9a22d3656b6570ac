package statespace

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"sync"
	"sync/atomic"

	"github.com/tpn/tpn/internal/dist"
)

// Timer is what a state knows of the time left on a clock. Equal timers are one pointer.
type Timer struct {
	// Law is the law of the time left, or if Phases is above 0, of each exponential phase left.
	Law    dist.Law
	Phases int32
	// Exact is the time left as a fraction, if Law is a constant.
	Exact *big.Rat
	// Contested means that the clock is known to expire before some others that started with it.
	// Law then has only the right Mean, and Density has the rest.
	Contested bool

	density  func() *dist.Density
	id       uint32
	branches []branch // of a mixture, which is drawn as soon as the clock starts
}

type branch struct {
	p     float64
	timer *Timer
}

// Density is the law of a timer that is not a constant, a mixture or a row of phases.
func (t *Timer) Density() *dist.Density { return t.density() }

// expired is the timer with no time left.
var expired = &Timer{Exact: new(big.Rat)}

// compare orders timers by value, and so does not depend on which goroutine made them first.
func (t *Timer) compare(u *Timer) int {
	if t == u {
		return 0
	} else if t == outlasting {
		return 1
	} else if u == outlasting {
		return -1
	}
	order := cmp.Or(cmp.Compare(t.Law.Kind, u.Law.Kind), cmp.Compare(t.Law.Mean, u.Law.Mean),
		cmp.Compare(t.Phases, u.Phases), cmp.Compare(t.Law.Shape, u.Law.Shape), cmp.Compare(t.Law.Low, u.Law.Low))
	if order == 0 && t.Exact != nil {
		return t.Exact.Cmp(u.Exact)
	}
	return order
}

func (t *Timer) String() string {
	switch law := t.Law; {
	case t == outlasting:
		return "later"
	case t.Contested:
		return fmt.Sprintf("first, at mean %.6g", law.Mean)
	case t.Phases == 1:
		return fmt.Sprintf("exponential(%.6g)", law.Mean)
	case t.Phases > 1:
		return fmt.Sprintf("%d phases", t.Phases)
	case law.Kind == dist.Constant:
		return fmt.Sprintf("%.6g", law.Mean)
	case law.Kind == dist.Uniform:
		return fmt.Sprintf("uniform(%.6g, %.6g)", law.Low, law.High)
	case law.Kind == dist.Gamma || law.Kind == dist.Erlang:
		return fmt.Sprintf("gamma(%.6g, %.6g)", law.Mean, 1/math.Sqrt(law.Shape))
	case law.Kind == dist.Lognormal:
		return fmt.Sprintf("lognormal(%.6g, %.6g)", law.Mean, math.Sqrt(math.Expm1(law.Shape*law.Shape)))
	default:
		return fmt.Sprintf("%s(%.6g, %.6g)", law.Kind, law.Mean, law.Shape)
	}
}

// lawKey identifies a timer, or a law that has not yet been turned into one.
type lawKey struct {
	kind                   dist.Kind
	phases                 int32
	mean, shape, low, high float64
	text                   string
}

// timers makes each Timer once. It is safe for concurrent use.
type timers struct {
	mostPhases int32 // an Erlang law with more is kept whole, as a gamma law
	made       sync.Map
	count      atomic.Uint32
	longErlang atomic.Bool // some law was kept whole that could be expanded
}

func (ts *timers) intern(key lawKey, create func() *Timer) *Timer {
	t, ok := ts.made.Load(key)
	if !ok {
		fresh := create()
		fresh.id = ts.count.Add(1)
		t, _ = ts.made.LoadOrStore(key, fresh)
	}
	return t.(*Timer)
}

func (ts *timers) phases(n int32, mean float64) *Timer {
	if n == 0 {
		return expired
	}
	return ts.intern(lawKey{kind: dist.Exponential, phases: n, mean: mean}, func() *Timer {
		return &Timer{Law: dist.Law{Kind: dist.Exponential, Mean: mean}, Phases: n}
	})
}

func (ts *timers) constant(exact *big.Rat) *Timer {
	if exact.Sign() == 0 {
		return expired
	}
	return ts.intern(lawKey{text: exact.RatString()}, func() *Timer {
		mean, _ := exact.Float64()
		return &Timer{Law: dist.Law{Mean: mean}, Exact: exact}
	})
}

// start gives the timer of a clock that has just started.
func (ts *timers) start(law *dist.Law, key lawKey) *Timer {
	switch law.Kind {
	case dist.Constant:
		if math.IsInf(law.Mean, 1) { // a phase of rate 0
			return ts.phases(1, law.Mean)
		}
		return ts.constant(dist.Fraction(law.Mean))
	case dist.Exponential:
		return ts.phases(1, law.Mean)
	case dist.Erlang, dist.Gamma:
		if n := math.Round(law.Shape); math.Abs(n-law.Shape) <= 1e-14*n && n <= math.MaxInt32 {
			if int32(n) <= ts.mostPhases {
				return ts.phases(int32(n), law.Mean/n)
			}
			ts.longErlang.Store(true)
		}
	}
	return ts.intern(key, func() *Timer {
		t := &Timer{Law: *law, branches: ts.mixture(law)}
		t.Law.Values, t.Law.Weights = nil, nil // they may point into scratch
		if law.HasDensity() {
			t.density = sync.OnceValue(func() *dist.Density { return dist.NewDensity(t.Law, nil) })
		}
		return t
	})
}

func (ts *timers) mixture(law *dist.Law) (branches []branch) {
	if law.Kind == dist.Hyperexp {
		for _, p := range []float64{law.Shape, 1 - law.Shape} {
			branches = append(branches, branch{p, ts.phases(1, law.Mean/(2*p))})
		}
	}
	for i, weight := range law.Weights {
		if weight > 0 {
			branches = append(branches, branch{weight / law.Total, ts.constant(dist.Fraction(law.Values[i]))})
		}
	}
	return branches
}

// timerCache spares one goroutine the arithmetic on fractions that it has done before.
type timerCache struct {
	*timers
	started map[lawKey]*Timer
	left    map[[2]*Timer]*Timer
}

const mostCached = 1 << 16

func (c *timerCache) of(law *dist.Law) *Timer {
	key := lawKey{kind: law.Kind, mean: law.Mean, shape: law.Shape, low: law.Low, high: law.High}
	if law.Kind == dist.Discrete {
		key.text = fmt.Sprint(law.Values, law.Weights)
	}
	return remember(&c.started, key, func() *Timer { return c.start(law, key) })
}

// after gives what is left of t once period has passed, or for a nil period, once a phase has.
func (c *timerCache) after(t, period *Timer) *Timer {
	if t == period {
		return expired
	}
	return remember(&c.left, [2]*Timer{t, period}, func() *Timer {
		if period == nil {
			return c.phases(t.Phases-1, t.Law.Mean)
		}
		return c.constant(new(big.Rat).Sub(t.Exact, period.Exact))
	})
}

func remember[K comparable](cache *map[K]*Timer, key K, compute func() *Timer) *Timer {
	t := (*cache)[key]
	if t == nil {
		if *cache == nil || len(*cache) == mostCached {
			*cache = map[K]*Timer{}
		}
		t = compute()
		(*cache)[key] = t
	}
	return t
}
