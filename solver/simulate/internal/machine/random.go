package machine

import (
	"math"
	"math/bits"
)

// stream is the generator xoshiro256++ (Blackman and Vigna, 2021). It is a plain value, so that a
// hot loop can hold it in registers.
type stream struct{ a, b, c, d uint64 }

// newStream gives a different state for each pair of keys.
func newStream(key, index uint64) stream {
	a := mix(key ^ mix(index))
	b := mix(key + index)
	return stream{a, b, mix(a ^ mix(b)), mix(b ^ mix(a))}
}

// mix is the finaliser of SplitMix64 (Steele, Lea and Flood, 2014).
func mix(z uint64) uint64 {
	z += 0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

func (s stream) next() (stream, uint64) {
	c, d := s.c^s.a, s.d^s.b
	return stream{s.a ^ d, s.b ^ c, c ^ s.b<<17, bits.RotateLeft64(d, 45)}, bits.RotateLeft64(s.a+s.d, 23) + s.a
}

// Uint64 makes a stream a rand.Source.
func (s *stream) Uint64() (random uint64) {
	*s, random = s.next()
	return random
}

func uniform(random uint64) float64 { return float64(int64(random>>11)) * 0x1p-53 }

// layers are the widths of a ziggurat of equal areas over exp(-x), from the bottom up (Marsaglia
// and Tsang, 2000). The lowest stands for the tail too.
var layers = func() (width [257]float64) {
	const tail = 7.69711747013105
	area := (tail + 1) * math.Exp(-tail)
	width[0], width[1] = tail+1, tail
	for i := 2; i < 256; i++ {
		width[i] = -math.Log(area/width[i-1] + math.Exp(-width[i-1]))
	}
	return width
}()

// quickExponential makes an exponential variate of one random number, 98 times in 100.
func quickExponential(random uint64) (x float64, ok bool) {
	layer := random & 255
	x = uniform(random) * layers[layer]
	return x, x < layers[layer+1]
}

// exponential makes a variate of mean 1, starting with a number that is already drawn.
func (s stream) exponential(random uint64) (stream, float64) {
	for past := 0.0; ; random = s.Uint64() {
		x, ok := quickExponential(random)
		if ok {
			return s, past + x
		}
		layer := random & 255
		if layer == 0 { // beyond the tail's start, the law is the same again
			past += layers[1]
			continue
		}
		floor, ceiling := math.Exp(-layers[layer]), math.Exp(-layers[layer+1])
		if floor+uniform(s.Uint64())*(ceiling-floor) < math.Exp(-x) {
			return s, past + x
		}
	}
}
