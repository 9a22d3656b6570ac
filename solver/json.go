package solver

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"

	"github.com/tpn/tpn/petri"
)

// number is a float in JSON, which has neither NaN nor infinity: they become null and "inf".
type number float64

func (n number) MarshalJSON() ([]byte, error) {
	switch x := float64(n); {
	case math.IsNaN(x):
		return []byte("null"), nil
	case math.IsInf(x, 1):
		return []byte(`"inf"`), nil
	case math.IsInf(x, -1):
		return []byte(`"-inf"`), nil
	default:
		return json.Marshal(x + 0) // adding 0 turns -0 into 0
	}
}

func (n *number) UnmarshalJSON(data []byte) error {
	switch string(data) {
	case "null":
		*n = number(math.NaN())
	case `"inf"`:
		*n = number(math.Inf(1))
	case `"-inf"`:
		*n = number(math.Inf(-1))
	default:
		return json.Unmarshal(data, (*float64)(n))
	}
	return nil
}

// object is a JSON object that keeps its order.
type object[T any] []member[T]

type member[T any] struct {
	name  string
	value T
}

func (o object[T]) MarshalJSON() ([]byte, error) {
	out := []byte{'{'}
	for i, m := range o {
		name, _ := json.Marshal(m.name) // a string always encodes
		value, err := json.Marshal(m.value)
		if err != nil {
			return nil, err
		}
		if i > 0 {
			out = append(out, ',')
		}
		out = append(append(append(out, name...), ':'), value...)
	}
	return append(out, '}'), nil
}

func (o *object[T]) UnmarshalJSON(data []byte) error {
	dec := json.NewDecoder(bytes.NewReader(data))
	if open, err := dec.Token(); err != nil || open != json.Delim('{') {
		return errors.New("expected a JSON object")
	}
	for dec.More() {
		key, err := dec.Token()
		if err != nil {
			return err
		}
		var m member[T]
		m.name, _ = key.(string) // the decoder gives nothing else for a key
		if err := dec.Decode(&m.value); err != nil {
			return err
		}
		*o = append(*o, m)
	}
	return nil
}

type estimateJSON struct {
	Value     number   `json:"value"`
	Low       *number  `json:"low,omitempty"`
	High      *number  `json:"high,omitempty"`
	Error     number   `json:"error,omitzero"`
	Reference *float64 `json:"reference,omitempty"`
	Status    Status   `json:"status"`
	Doubted   bool     `json:"doubted,omitempty"`
}

type placeJSON struct {
	Mean         estimateJSON `json:"mean"`
	Wait         estimateJSON `json:"wait"`
	Growth       *number      `json:"growth,omitempty"`
	GrowthLow    *number      `json:"growth_low,omitempty"`
	GrowthHigh   *number      `json:"growth_high,omitempty"`
	GrowthError  number       `json:"growth_error,omitzero"`
	GrowthStatus Status       `json:"growth_status,omitempty"`
}

type transitionJSON struct {
	Throughput estimateJSON `json:"throughput"`
	Busy       estimateJSON `json:"busy"`
}

type resultJSON struct {
	Model       string                 `json:"model"`
	Method      Method                 `json:"method"`
	Timing      string                 `json:"timing,omitempty"`
	Params      object[number]         `json:"params"`
	Measures    object[estimateJSON]   `json:"measures"`
	Places      object[placeJSON]      `json:"places"`
	Transitions object[transitionJSON] `json:"transitions"`
	Extras
	Run      json.RawMessage `json:"run"`
	Warnings []string        `json:"warnings"`
}

// encode gives null bounds to a simulated estimate that has none.
func (m Method) encode(e Estimate) estimateJSON {
	out := estimateJSON{Value: number(e.Value), Error: number(e.Error), Status: e.Status, Doubted: e.Doubted}
	if e.Interval != nil {
		out.Low, out.High = new(number(e.Interval.Low)), new(number(e.Interval.High))
	} else if m == Simulate {
		out.Low, out.High = new(number(math.NaN())), new(number(math.NaN()))
	}
	return out
}

func (e estimateJSON) decode() Estimate {
	out := Estimate{Value: float64(e.Value), Error: float64(e.Error), Status: e.Status, Doubted: e.Doubted}
	if e.Low != nil && e.High != nil {
		out.Interval = &Interval{float64(*e.Low), float64(*e.High)}
	}
	return out
}

// MarshalJSON writes measures, places and transitions as objects in the order of the model.
func (r Result) MarshalJSON() ([]byte, error) {
	out := resultJSON{Model: r.Model, Method: r.Method, Timing: r.Timing, Extras: r.Extras, Warnings: append([]string{}, r.Warnings...)}
	for _, p := range r.Params {
		out.Params = append(out.Params, member[number]{p.Name, number(p.Value)})
	}
	for _, m := range r.Measures {
		e := r.Method.encode(m.Estimate)
		e.Reference = m.Reference
		out.Measures = append(out.Measures, member[estimateJSON]{m.Name, e})
	}
	for _, p := range r.Places {
		place := placeJSON{Mean: r.Method.encode(p.Mean), Wait: r.Method.encode(p.Wait)}
		if p.Growth != nil {
			growth := r.Method.encode(*p.Growth)
			place.Growth, place.GrowthLow, place.GrowthHigh = &growth.Value, growth.Low, growth.High
			place.GrowthError, place.GrowthStatus = growth.Error, growth.Status
		}
		out.Places = append(out.Places, member[placeJSON]{p.Name, place})
	}
	for _, t := range r.Transitions {
		out.Transitions = append(out.Transitions, member[transitionJSON]{t.Name, transitionJSON{r.Method.encode(t.Throughput), r.Method.encode(t.Busy)}})
	}
	var err error
	switch r.Method {
	case Simulate:
		out.Run, err = json.Marshal(r.Run.Simulation)
	case Solve:
		out.Run, err = json.Marshal(r.Run.Solution)
	default:
		out.Run, err = json.Marshal(r.Run.Derivation)
	}
	if err != nil {
		return nil, err
	}
	return json.Marshal(out)
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (r *Result) UnmarshalJSON(data []byte) error {
	var in resultJSON
	if err := json.Unmarshal(data, &in); err != nil {
		return err
	}
	*r = Result{Model: in.Model, Method: in.Method, Timing: in.Timing, Extras: in.Extras, Warnings: in.Warnings}
	for _, p := range in.Params {
		r.Params = append(r.Params, petri.Param{Name: p.name, Value: float64(p.value)})
	}
	for _, m := range in.Measures {
		r.Measures = append(r.Measures, Measure{Name: m.name, Estimate: m.value.decode(), Reference: m.value.Reference})
	}
	for _, p := range in.Places {
		place := Place{Name: p.name, Mean: p.value.Mean.decode(), Wait: p.value.Wait.decode()}
		if v := p.value; v.Growth != nil {
			place.Growth = new(estimateJSON{Value: *v.Growth, Low: v.GrowthLow, High: v.GrowthHigh, Error: v.GrowthError, Status: v.GrowthStatus}.decode())
		}
		r.Places = append(r.Places, place)
	}
	for _, t := range in.Transitions {
		r.Transitions = append(r.Transitions, Transition{Name: t.name, Throughput: t.value.Throughput.decode(), Busy: t.value.Busy.decode()})
	}
	return json.Unmarshal(in.Run, &r.Run)
}
