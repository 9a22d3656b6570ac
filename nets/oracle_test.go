package nets_test

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tpn/tpn/nets"
)

// oracle is the Markov chain of a finite queue with exponential service, written from the rule of
// each discipline and with no net.
type oracle struct {
	discipline nets.Discipline
	servers    int
	lookahead  bool
	classes    []oracleClass
	jump       func(n counts) float64
}

type oracleClass struct {
	rate, weight func(n counts) float64
	mean, z      float64
	capacity     int
}

type counts [3]int

type state struct {
	n, busy            counts // busy is not part of n, and is used only without interruption
	turn, left, picked int    // turn and picked are -1 for none
}

func (s state) serving() int { return s.busy[0] + s.busy[1] + s.busy[2] }

// pick is the next class under weighted priority, or -1.
func (o *oracle) pick(s *state) int {
	if s.turn >= 0 && s.left > 0 && s.n[s.turn] > 0 {
		s.left--
		return s.turn
	}
	for step := range o.classes {
		if k := (s.turn + 1 + step) % len(o.classes); s.n[k] > 0 {
			s.turn, s.left = k, int(o.classes[k].weight(s.n))-1
			return k
		}
	}
	s.turn, s.left = -1, 0
	return -1
}

// settle starts every service that can start.
func (o *oracle) settle(s state) state {
	for !o.discipline.Interrupts() {
		free := s.serving() < o.servers
		switch {
		case o.discipline != nets.Weighted && free:
			s.picked = highest(s.n)
		case o.discipline == nets.Weighted && s.picked < 0 && (free || o.lookahead):
			s.picked = o.pick(&s)
		}
		if !free || s.picked < 0 {
			break
		}
		s.n[s.picked]--
		s.busy[s.picked]++
		s.picked = -1
	}
	return s
}

func highest(n counts) int {
	for k := range n {
		if n[k] > 0 {
			return k
		}
	}
	return -1
}

// inUse is the servers that class k has.
func (o *oracle) inUse(s state, k int) float64 {
	switch {
	case !o.discipline.Interrupts():
		return float64(s.busy[k])
	case o.discipline == nets.Fair && s.n[k] > 0:
		total := 0.0
		for j, c := range o.classes {
			if s.n[j] > 0 {
				total += c.weight(s.n)
			}
		}
		return o.classes[k].weight(s.n) / total
	case o.discipline != nets.Fair && k == highest(s.n):
		return 1
	}
	return 0
}

// moves reports each way out of a state, and gives the rate at which each class loses packets.
func (o *oracle) moves(s state, move func(rate float64, to state)) (lost [3]float64) {
	for k, c := range o.classes {
		if used, to := o.inUse(s, k), s; used > 0 {
			if o.discipline.Interrupts() {
				to.n[k]--
			} else {
				to.busy[k]--
			}
			move(used/c.mean, o.settle(to))
		}
		rate, room := c.rate(s.n), c.capacity-s.n[k]
		if !o.discipline.Interrupts() {
			room += o.servers - s.serving()
		}
		if to := s; o.jump != nil && k == 1 && s.n[0] < o.classes[0].capacity {
			to.n[0]++
			move(rate*o.jump(s.n), to)
			rate *= 1 - o.jump(s.n)
		}
		for size, batches := range logarithmicBatches(rate, c.z) {
			to := s
			to.n[k] += min(size+1, room)
			lost[k] += batches * float64(max(size+1-room, 0))
			move(batches, o.settle(to))
		}
	}
	return lost
}

// logarithmicBatches gives the rate of batches of 1, 2, … packets.
func logarithmicBatches(rate, z float64) []float64 {
	if z == 1 {
		return []float64{rate}
	}
	batches, p := rate*math.Log(z)/(z-1), 1-1/z
	var rates []float64
	for size := 1.0; size < 200; size++ {
		rates = append(rates, batches*-math.Pow(p, size)/(size*math.Log(1-p)))
	}
	return rates
}

// stationary solves the balance equations densely.
func (o *oracle) stationary() ([]state, *mat.VecDense, error) {
	states := []state{{turn: -1, picked: -1}}
	index := map[state]int{states[0]: 0}
	for i := 0; i < len(states); i++ {
		o.moves(states[i], func(rate float64, to state) {
			if _, seen := index[to]; !seen && rate > 0 {
				index[to], states = len(states), append(states, to)
			}
		})
	}
	balance, unit := mat.NewDense(len(states), len(states), nil), mat.NewVecDense(len(states), nil)
	for i, s := range states {
		o.moves(s, func(rate float64, to state) {
			balance.Set(index[to], i, balance.At(index[to], i)+rate)
			balance.Set(i, i, balance.At(i, i)-rate)
		})
		balance.Set(0, i, 1)
	}
	unit.SetVec(0, 1)
	var p mat.VecDense
	return states, &p, p.SolveVec(balance, unit)
}

// measures gives the measures of each class. One that is 0/0 is NaN.
func (o *oracle) measures() ([]map[string]float64, error) {
	states, p, err := o.stationary()
	var all []map[string]float64
	for k, c := range o.classes {
		var used, present, offered, lost float64
		for i, s := range states {
			used += p.AtVec(i) * o.inUse(s, k)
			present += p.AtVec(i) * float64(s.n[k]+s.busy[k])
			offered += p.AtVec(i) * c.rate(s.n)
			lost += p.AtVec(i) * o.moves(s, func(float64, state) {})[k]
		}
		throughput := used / c.mean
		measures := map[string]float64{
			"util": used / float64(o.servers), "throughput": throughput, "queue": present - used, "present": present,
			"sojourn": present / throughput, "wait": present/throughput - c.mean,
		}
		if offered > 0 {
			measures["drop"] = lost / offered
		}
		if o.jump != nil && lost < offered*(1-1e-9) {
			measures["ctd"] = present / (offered - lost)
		}
		all = append(all, measures)
	}
	return all, err
}
