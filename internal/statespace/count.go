package statespace

import "github.com/tpn/tpn/internal/firing"

// count is an entry in the log of an instant. The counters are the firings of each step, then
// the rises of each place and of each term that do not follow from those.
type count struct {
	counter int32
	by      float64
}

func (r *rules) placeCounter(slot int32) int32 { return int32(len(r.Steps)) + slot }
func (r *rules) termCounter(term int32) int32  { return int32(len(r.Steps)+r.Width) + term }
func (r *rules) counters() int                 { return len(r.Steps) + r.Width + len(r.Terms) }

// appendRises logs what a step adds to each place, and to each inflow that is not live.
func (r *rules) appendRises(log []count, changes []firing.Change) []count {
	for _, c := range changes {
		if c.By > 0 {
			log = append(log, count{r.placeCounter(c.Slot), float64(c.By)})
		}
	}
	for _, term := range r.inflows {
		rise := 0.0
		for _, part := range r.Terms[term].Sum {
			for _, c := range changes {
				if c.Slot == part.Slot {
					rise += part.By * float64(c.By)
				}
			}
		}
		if rise > 0 {
			log = append(log, count{r.termCounter(term), rise})
		}
	}
	return log
}

// level is the value of a live inflow, in its parts.
type level struct{ tokens, clocks float64 }

// The parts of a level.
const (
	tokenPart = 1 << iota
	clockPart
)

// followLive brings some parts of the live inflows up to date, and if asked logs their rise.
func (p *player) followLive(parts int, log bool) error {
	for k, term := range p.live {
		was, now := p.levels[k], level{}
		for _, part := range p.Terms[term].Sum {
			if int(part.Slot) < p.Width {
				now.tokens += part.By * float64(p.m[part.Slot])
			} else if parts&clockPart != 0 {
				n, err := p.Steps[p.raceOf[int(part.Slot)-p.Width]].Clocks(p.m)
				if err != nil {
					return err
				}
				now.clocks += part.By * float64(n)
			}
		}
		if parts&clockPart == 0 {
			now.clocks = was.clocks
		}
		if rise := now.tokens + now.clocks - was.tokens - was.clocks; log && rise > 0 {
			p.log = append(p.log, count{p.termCounter(term), rise})
		}
		p.levels[k] = now
	}
	return nil
}
