/-! An inequality between means follows from one that holds after any draws. -/
section
variable {𝕜 : Type u} [OrderedField 𝕜] {ws : List 𝕜} {F G : List Nat → 𝕜} {P Q : List Nat → Prop} {n : Int} {a b : 𝕜}

def eachOption (P : Nat → Prop) : List 𝕜 → Nat → Prop
  | [], _ => True
  | _ :: rest, first => P first ∧ eachOption P rest (first + 1)

/-- The mean over the next draws, after those in `ω`. -/
def meanAhead (ws : List 𝕜) : Nat → (List Nat → 𝕜) → List Nat → 𝕜
  | 0, F => F
  | d + 1, F => meanAhead ws d fun ω => weightedSum (fun j => F (j :: ω)) ws 1

def allAhead (ws : List 𝕜) : Nat → (List Nat → Prop) → List Nat → Prop
  | 0, P => P
  | d + 1, P => allAhead ws d fun ω => eachOption (fun j => P (j :: ω)) ws 1

/-- After `n` draws, whatever they took. -/
def Always (ws : List 𝕜) (n : Int) (P : List Nat → Prop) : Prop := allAhead ws n.toNat P []

def Chances (ws : List 𝕜) : Prop := ws.foldr (fun w rest => 0 ≤ w ∧ rest) (weightedSum (fun _ => 1) ws 1 = 1)

theorem eachOption_mono {P Q : Nat → Prop} (h : ∀ j, P j → Q j) (first : Nat) : eachOption P ws first → eachOption Q ws first := by
  induction ws generalizing first with
  | nil => exact id
  | cons w ws ih => exact fun known => ⟨h _ known.1, ih _ known.2⟩

theorem Always.mono (known : Always ws n P) (h : ∀ ω, P ω → Q ω) : Always ws n Q := by
  unfold Always at known ⊢
  generalize n.toNat = d at known
  induction d generalizing P Q with
  | zero => exact h _ known
  | succ d ih => exact ih (fun ω => eachOption_mono (fun j => h _) 1) known

theorem Always.trivial (ws : List 𝕜) (n : Int) : Always ws n fun _ => True := by
  have each (first : Nat) : eachOption (fun _ => True) ws first = True := by
    induction ws generalizing first with
    | nil => rfl
    | cons w ws ih => rw [eachOption, ih, and_self]
  unfold Always
  induction n.toNat with
  | zero => exact True.intro
  | succ d ih => simpa only [allAhead, each] using ih

theorem Always.some {claim : Prop} (known : Always (a :: ws) n P) (h : ∀ ω, P ω → claim) : claim := by
  unfold Always at known
  generalize n.toNat = d at known
  induction d generalizing P with
  | zero => exact h _ known
  | succ d ih => exact ih (fun ω each => h _ each.1) known

theorem Always.ahead (d : Nat) (m : Int) (P : List Nat → Prop) (known : Always ws n (allAhead ws d P)) (h : 0 ≤ n ∧ m = n + d) :
    Always ws m P := by
  rw [Always, show m.toNat = n.toNat + d by omega]
  clear h
  induction d generalizing P with
  | zero => exact known
  | succ d ih => exact ih _ known

theorem weightedSum_linear (c : 𝕜) (f g : Nat → 𝕜) (first : Nat) :
    weightedSum (fun j => c * f j + g j) ws first = c * weightedSum f ws first + weightedSum g ws first := by
  induction ws generalizing first with
  | nil => simp only [weightedSum]; grobner
  | cons w ws ih => simp only [weightedSum, ih]; grobner

theorem weightedSum_const (c : 𝕜) (first : Nat) : weightedSum (fun _ => c) ws first = c * weightedSum (fun _ => 1) ws first := by
  induction ws generalizing first with
  | nil => exact (Lean.Grind.Semiring.mul_zero _).symm
  | cons w ws ih => simp only [weightedSum, ih]; grobner

theorem weightedSum_nonneg {last : Prop} (h : ws.foldr (fun w rest => 0 ≤ w ∧ rest) last) :
    last ∧ ∀ (f : Nat → 𝕜) first, eachOption (0 ≤ f ·) ws first → 0 ≤ weightedSum f ws first := by
  induction ws with
  | nil => exact ⟨h, fun _ _ _ => Std.le_refl _⟩
  | cons w ws ih =>
    refine ⟨(ih h.2).1, fun f first each => ?_⟩
    have := Lean.Grind.OrderedAdd.add_le_add (Lean.Grind.OrderedRing.mul_nonneg h.1 each.1) ((ih h.2).2 f _ each.2)
    rwa [Lean.Grind.Semiring.add_zero] at this

def HasMean (ws : List 𝕜) (n : Int) (F : List Nat → 𝕜) (a : 𝕜) : Prop := Chances ws → expect ws n F = a

namespace HasMean
theorem const (a : 𝕜) : HasMean ws n (fun _ => a) a := fun chances => by
  unfold expect
  induction n.toNat with
  | zero => rfl
  | succ d ih => rw [meanOver, weightedSum_const, (weightedSum_nonneg chances).1, Lean.Grind.Semiring.mul_one, ih]

theorem ahead (d : Nat) (m : Int) (F : List Nat → 𝕜) (h : 0 ≤ n ∧ m = n + d) :
    HasMean ws n (meanAhead ws d F) (expect ws m F) := fun _ => by
  rw [expect, expect, show m.toNat = n.toNat + d by omega]
  clear h
  induction d generalizing F with
  | zero => rfl
  | succ d ih => exact ih _

theorem linear (c : 𝕜) (hf : HasMean ws n F a) (hg : HasMean ws n G b) :
    HasMean ws n (fun ω => c * F ω + G ω) (c * a + b) := fun chances => by
  rw [← hf chances, ← hg chances]
  clear hf hg
  unfold expect
  induction n.toNat generalizing F G with
  | zero => rfl
  | succ d ih => simp only [meanOver, weightedSum_linear]; exact ih

theorem add (hf : HasMean ws n F a) (hg : HasMean ws n G b) : HasMean ws n (fun ω => F ω + G ω) (a + b) := by
  simpa only [Lean.Grind.Semiring.one_mul] using linear 1 hf hg
theorem mul (hf : HasMean ws n F a) (c : 𝕜) : HasMean ws n (fun ω => c * F ω) (c * a) := by
  simpa only [Lean.Grind.Semiring.add_zero] using linear c hf (const 0)
theorem mulRight (hf : HasMean ws n F a) (c : 𝕜) : HasMean ws n (fun ω => F ω * c) (a * c) := by
  simpa only [Lean.Grind.CommSemiring.mul_comm c] using hf.mul c
theorem div (hf : HasMean ws n F a) (c : 𝕜) : HasMean ws n (fun ω => F ω / c) (a / c) := by
  simpa only [Lean.Grind.Field.div_eq_mul_inv] using hf.mulRight c⁻¹
theorem neg (hf : HasMean ws n F a) : HasMean ws n (fun ω => -F ω) (-a) := by
  simpa only [Lean.Grind.Ring.neg_mul, Lean.Grind.Semiring.one_mul] using hf.mul (-1)
theorem sub (hf : HasMean ws n F a) (hg : HasMean ws n G b) : HasMean ws n (fun ω => F ω - G ω) (a - b) := by
  simpa only [Lean.Grind.Ring.sub_eq_add_neg] using hf.add hg.neg

theorem nonneg (hf : HasMean ws n F a) (chances : Chances ws) (known : Always ws n fun ω => 0 ≤ F ω) : 0 ≤ a := by
  rw [← hf chances, expect]
  clear hf
  unfold Always at known
  generalize n.toNat = d at known
  induction d generalizing F with
  | zero => exact known
  | succ d ih =>
    exact ih (Always.mono (n := d) (P := fun ω => eachOption (fun j => 0 ≤ F (j :: ω)) ws 1) known
      fun ω => (weightedSum_nonneg chances).2 _ 1)
end HasMean

theorem less_inequality {s w : 𝕜} (h : 0 ≤ s - w * (b - a)) (sign : 0 ≤ w) (order : a ≤ b) : 0 ≤ s :=
  Std.le_trans (Lean.Grind.OrderedRing.mul_nonneg sign (Lean.Grind.OrderedAdd.sub_nonneg_iff.mpr order))
    (Lean.Grind.OrderedAdd.sub_nonneg_iff.mp h)
theorem less_equation {s w : 𝕜} (h : 0 ≤ s - w * (a - b)) (same : a = b) : 0 ≤ s := by
  rw [same, Lean.Grind.AddCommGroup.sub_self, Lean.Grind.Semiring.mul_zero] at h
  exact Lean.Grind.OrderedAdd.sub_nonneg_iff.mp h

end
