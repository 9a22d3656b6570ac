package machine

import (
	"slices"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/solver/simulate/internal/machine/random"
)

// largeChoice is the size of a choice from which it is made in constant time: by rejection, or with no
// draw where a step's turn makes no difference.
const largeChoice = 24

// choose draws from the best class by weight.
func (x *Machine) choose() int32 {
	class := x.ready.best()
	members := x.ready.members[class]
	if len(members) == 1 {
		return members[0]
	}
	if last := members[len(members)-1]; len(members) >= largeChoice && x.steps[last].independent {
		x.recorder.abandon()
		return last
	}
	if heaviest := x.classes[class].heaviest; len(members) >= largeChoice && heaviest > 0 {
		x.recorder.abandon()
		for range largeChoice {
			u := random.Uniform(x.choiceStream.Uint64()) * float64(len(members))
			if i := members[int(u)]; (u-float64(int(u)))*heaviest < x.Code.Steps[i].Weight.Const {
				return i
			}
		}
	}
	weights := x.weigh(members)
	picked := pick(&x.choiceStream, weights)
	if x.recorder.on {
		x.recorder.choice(members, weights, picked)
	}
	return members[picked]
}

// weigh gives the weights of a choice. Each expired clock of a race counts.
func (x *Machine) weigh(members []int32) []float64 {
	x.weights = slices.Grow(x.weights[:0], len(members))
	for _, i := range members {
		weight, err := x.Code.Steps[i].WeightAt(x.marking)
		if err != nil {
			x.fail(err)
		}
		x.Offered[i] = x.Offered[i] || weight > 0
		x.weights = append(x.weights, weight*float64(max(x.expired(i), 1)))
	}
	return x.weights
}

// pick draws an index by weight. If all weigh 0, as tied races may, they are equally likely.
func pick(stream *random.Stream, weights []float64) int {
	total := 0.0
	for _, w := range weights {
		total += w
	}
	u := random.Uniform(stream.Uint64())
	if total == 0 {
		return int(u * float64(len(weights)))
	}
	return dist.Pick(weights, u*total)
}
