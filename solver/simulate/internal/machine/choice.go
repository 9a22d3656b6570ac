package machine

import (
	"slices"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/solver/simulate/internal/machine/random"
)

// largeChoice is the size of a choice from which it is made in constant time, by rejection.
const largeChoice = 24

// choose draws from the best class by weight.
func (x *Machine) choose() int32 {
	class := x.ready.best()
	members := x.ready.members[class]
	if len(members) == 1 {
		return members[0]
	}
	if len(members) >= largeChoice {
		x.recorder.abandon()
	}
	for _, i := range slices.Backward(members[max(len(members)-largeChoice, 0):]) {
		if x.steps[i].independent {
			return i
		}
	}
	if heaviest := x.classes[class].heaviest; len(members) >= largeChoice && heaviest > 0 {
		for range largeChoice {
			u := random.Uniform(x.choiceStream.Uint64()) * float64(len(members))
			if i := members[int(u)]; (u-float64(int(u)))*heaviest < x.Code.Steps[i].Weight.Const {
				return i
			}
		}
	}
	x.offer(members)
	weights := x.weigh()
	picked := pick(&x.choiceStream, weights)
	if x.recorder.on {
		x.recorder.choice(members, weights, picked)
	}
	if x.err != nil {
		return members[0]
	}
	return x.choice.Options[picked].Step
}

// offer starts a choice among steps that are ready.
func (x *Machine) offer(steps []int32) {
	x.choice.Reset()
	for _, i := range steps {
		x.choice.Offer(&x.Code.Steps[i], max(x.expired(i), 1))
	}
}

// weigh gives the probabilities of the options that the choice keeps.
func (x *Machine) weigh() []float64 {
	if err := x.choice.Weigh(x.marking); err != nil {
		x.fail(err)
	}
	x.weights = x.weights[:0]
	for _, o := range x.choice.Options {
		x.weights = append(x.weights, o.P)
	}
	return x.weights
}

// pick draws an index by its probability.
func pick(stream *random.Stream, probabilities []float64) int {
	return dist.Pick(probabilities, random.Uniform(stream.Uint64()))
}
