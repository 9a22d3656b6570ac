package solver

import (
	"encoding/json"
	"fmt"
	"math"
)

// Sensitivities has the slopes of each measure, in the order of the model. In JSON it is an object
// by measure, and then by parameter.
type Sensitivities []Sensitivity

// Sensitivity is the slopes of one measure, in the order in which the parameters were asked for.
type Sensitivity struct {
	Measure string
	Slopes  []Slope
}

// Slope is the derivative of a measure by a parameter.
type Slope struct {
	Param string
	Estimate
	// Elasticity is the percent by which the measure changes for one percent of the parameter. It is
	// NaN if there is no slope, or the measure is 0.
	Elasticity float64
}

// ParamError means that a slope was asked by something that is not a parameter.
type ParamError struct{ Name, Hint string }

func (e *ParamError) Error() string { return fmt.Sprintf("no parameter named %q%s", e.Name, e.Hint) }

type slopeJSON struct {
	Value      number `json:"value"`
	Error      number `json:"error"`
	Elasticity number `json:"elasticity"`
	Status     Status `json:"status"`
}

// MarshalJSON keeps the order of the lists.
func (s Sensitivities) MarshalJSON() ([]byte, error) {
	var out object[object[slopeJSON]]
	for _, m := range s {
		var slopes object[slopeJSON]
		for _, x := range m.Slopes {
			if !x.Status.HasValue() {
				x.Error = math.NaN()
			}
			slopes = append(slopes, member[slopeJSON]{x.Param, slopeJSON{number(x.Value), number(x.Error), number(x.Elasticity), x.Status}})
		}
		out = append(out, member[object[slopeJSON]]{m.Measure, slopes})
	}
	return json.Marshal(out)
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (s *Sensitivities) UnmarshalJSON(data []byte) error {
	var in object[object[slopeJSON]]
	err := json.Unmarshal(data, &in)
	*s = nil
	for _, m := range in {
		row := Sensitivity{Measure: m.name}
		for _, x := range m.value {
			e := None(x.value.Status)
			if e.Status.HasValue() {
				e.Value, e.Error = float64(x.value.Value), float64(x.value.Error)
			}
			row.Slopes = append(row.Slopes, Slope{x.name, e, float64(x.value.Elasticity)})
		}
		*s = append(*s, row)
	}
	return err
}
