// Package random gives the simulator's random numbers, in a form that its hot loops can inline.
package random

import (
	"math"
	"math/bits"
)

// Stream is the generator xoshiro256++ (Blackman and Vigna, 2021). It is a plain value, so that a
// hot loop can hold it in registers.
type Stream struct{ a, b, c, d uint64 }

// New gives a different state for each pair of keys.
func New(key, index uint64) Stream {
	a := Mix(key ^ Mix(index))
	b := Mix(key + index)
	return Stream{a, b, Mix(a ^ Mix(b)), Mix(b ^ Mix(a))}
}

// Mix is the finaliser of SplitMix64 (Steele, Lea and Flood, 2014).
func Mix(z uint64) uint64 {
	z += 0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Next gives the stream one number on, and that number.
func (s Stream) Next() (Stream, uint64) {
	c, d := s.c^s.a, s.d^s.b
	return Stream{s.a ^ d, s.b ^ c, c ^ s.b<<17, bits.RotateLeft64(d, 45)}, bits.RotateLeft64(s.a+s.d, 23) + s.a
}

// Uint64 makes a stream a rand.Source.
func (s *Stream) Uint64() (random uint64) {
	*s, random = s.Next()
	return random
}

// Uniform turns a random number into one in [0, 1).
func Uniform(random uint64) float64 { return float64(int64(random>>11)) * 0x1p-53 }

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

// QuickExponential makes an exponential variate of one random number, 98 times in 100.
func QuickExponential(random uint64) (x float64, ok bool) {
	layer := random & 255
	x = Uniform(random) * layers[layer]
	return x, x < layers[layer+1]
}

// Exponential makes a variate of mean 1, starting with a number that is already drawn.
func (s Stream) Exponential(random uint64) (Stream, float64) {
	for past := 0.0; ; random = s.Uint64() {
		x, ok := QuickExponential(random)
		if ok {
			return s, past + x
		}
		layer := random & 255
		if layer == 0 { // beyond the tail's start, the law is the same again
			past += layers[1]
			continue
		}
		floor, ceiling := math.Exp(-layers[layer]), math.Exp(-layers[layer+1])
		if floor+Uniform(s.Uint64())*(ceiling-floor) < math.Exp(-x) {
			return s, past + x
		}
	}
}

// Below draws a whole number from 0 to n - 1.
func (s *Stream) Below(n int) int {
	high, _ := bits.Mul64(s.Uint64(), uint64(n))
	return int(high)
}
