package plot

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tpn/tpn/solver"
)

// notes say how the numbers were reached, and account for every point that is not drawn.
func (c *composer) notes(f *figure) []string {
	var notes []string
	for _, gap := range []struct {
		format string // of the curves and the values of x
		test   func(sample) bool
	}{
		{"↑ The queue grows without bound, so the curve stops: %s.", hasStatus(solver.Growing)},
		{"Failed, and left out: %s.", hasStatus(failed)},
		{"Undefined, and left out: %s.", hasStatus(solver.Undefined)},
		{"Not available by this method: %s.", hasStatus(solver.Unavailable)},
		{"Never seen above 0 in simulation: %s.", hasStatus(solver.Unseen)},
		{"Short of the precision asked: %s.", hasStatus(solver.Imprecise)},
		{"Not above 0, and so off the log axis: %s.", func(s sample) bool { return c.opts.LogY && s.y <= 0 && s.status != solver.Unseen }},
	} {
		if where := c.locate(f, gap.test); where != "" {
			notes = append(notes, fmt.Sprintf(gap.format, where))
		}
	}
	if c.offAxis > 0 {
		notes = append(notes, fmt.Sprintf("Left out, as %s is not a finite number there: %d of the points.", c.Axes[c.xAxis].Name, c.offAxis))
	}
	if len(c.variants) > mostVariants {
		notes = append(notes, "Each dot is one setting of the parameters.")
	}
	if c.Goal.Where != "" {
		notes = append(notes, "Target: "+c.Goal.Where)
	}
	return append(notes, c.methodNotes()...)
}

func hasStatus(status solver.Status) func(sample) bool {
	return func(s sample) bool { return s.status == status }
}

// locate lists where a test holds, as in "wait2, wait3 at rho ≥ 0.3; wait1 at rho ≥ 0.6".
func (c *composer) locate(f *figure, test func(sample) bool) string {
	const most = 4
	var places []string
	names := map[string][]string{}
	for _, p := range f.panels {
		for _, curve := range p.curves {
			place := c.stretch(curve.samples, test)
			if place == "" {
				continue
			}
			if names[place] == nil {
				places = append(places, place)
			}
			name := curve.measure
			if len(c.variants) > 1 && !c.allAlike(curve.measure, place, test) {
				name += " (" + c.variants[curve.variant] + ")"
			}
			if len(names[place]) <= 2*most {
				names[place] = once(names[place], name)
			}
		}
	}
	for i, place := range places {
		places[i] = abridge(names[place], ", ", 2*most) + " " + place
	}
	return abridge(places, "; ", most)
}

// allAlike reports whether a test holds at the same place on every curve of a measure.
func (c *composer) allAlike(measure, place string, test func(sample) bool) bool {
	return len(c.variants) <= mostVariants &&
		!slices.ContainsFunc(c.curves[measure], func(other *curve) bool { return c.stretch(other.samples, test) != place })
}

// stretch describes the values of x at which a test holds.
func (c *composer) stretch(samples []sample, test func(sample) bool) string {
	var xs []string
	for _, s := range samples {
		if test(s) {
			xs = append(xs, strconv.FormatFloat(s.x, 'g', 6, 64))
		}
	}
	name, first := c.Axes[c.xAxis].Name, slices.IndexFunc(samples, test)
	switch {
	case len(xs) == 0:
		return ""
	case len(xs) == len(samples):
		return "at every point"
	case len(xs) > 1 && first+len(xs) == len(samples):
		return "at " + name + " ≥ " + xs[0]
	case len(xs) > 1 && !slices.ContainsFunc(samples[len(xs):], test):
		return "at " + name + " ≤ " + xs[len(xs)-1]
	}
	return "at " + name + " = " + abridge(xs, ", ", 4)
}

func abridge(items []string, separator string, most int) string {
	if len(items) > most {
		items = append(items[:most:most], "…")
	}
	return strings.Join(items, separator)
}

func (c *composer) methodNotes() []string {
	var exact, approximate, sentences []string
	confidence := 0.0
	for i := range c.Rows {
		switch result := &c.Rows[i].Result; {
		case c.Rows[i].Error != "":
		case result.Method == solver.Simulate:
			confidence = result.Run.Confidence
		case result.Method == solver.Solve:
			exact = once(exact, "solved")
		case result.Run.Exact:
			exact = once(exact, result.Run.Formula+" formula")
		default:
			approximate = once(approximate, result.Run.Formula+" formula")
		}
	}
	if exact != nil {
		sentences = append(sentences, "Exact: "+strings.Join(exact, ", ")+".")
	}
	if approximate != nil {
		sentences = append(sentences, "Approximate: "+strings.Join(approximate, ", ")+".")
	}
	switch {
	case confidence > 0 && len(c.variants) > mostVariants:
		sentences = append(sentences, "Simulated points are shown without their intervals.")
	case confidence > 0:
		sentences = append(sentences, fmt.Sprintf("Simulated points have %.10g%% confidence bands, which may be thinner than the line.", 100*confidence))
	case slices.Equal(sentences, []string{"Exact: solved."}):
		sentences = []string{"Solved exactly."}
	}
	return []string{strings.Join(sentences, " ")}
}

func once(list []string, item string) []string {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}
