/-! Signs of polynomials on a range, and induction over a loop. -/
section
variable {𝕜 : Type u} [OrderedField 𝕜] {𝔼 : Type v} [InnerSpace 𝕜 𝔼] {p : Int} (A : Atoms 𝔼 p)

/-- The polynomial is positive, or without `strict` not negative. -/
def Sign (strict : Bool) (r : Poly) : Prop := 0 ≤ r.eval A.number ∧ (strict = true → Positive A r)

def Signs : List (Bool × Poly) → Prop
  | [] => True
  | (strict, r) :: rest => Sign A strict r ∧ Signs rest

theorem noSigns : Signs A [] := trivial
theorem Sign.const (c : Rat) (h : decide (0 < c.num) = true) : Sign A true (.const c) :=
  have positive : Positive A (.const c) := by
    rw [Positive, Poly.eval, ofRat, Lean.Grind.Field.div_eq_mul_inv]
    exact Lean.Grind.OrderedRing.mul_pos (Lean.Grind.OrderedRing.pos_intCast_of_pos _ (of_decide_eq_true h))
      (Lean.Grind.Field.IsOrdered.inv_pos_iff.mpr (Lean.Grind.OrderedRing.pos_natCast_of_pos _ c.den_pos))
  ⟨Lean.Grind.Preorder.le_of_lt positive, fun _ => positive⟩
theorem Sign.square (r : Poly) : Sign A false (r.mul r) :=
  ⟨by rw [Poly.eval_mul, ← Lean.Grind.Semiring.pow_two]; exact Lean.Grind.OrderedRing.sq_nonneg, nofun⟩
theorem Sign.split (r : Poly) {claim : Prop} (above : Sign A false r → claim) (below : Sign A false r.neg → claim) : claim :=
  (Std.le_total (a := 0) (b := r.eval A.number)).elim (fun h => above ⟨h, nofun⟩)
    fun h => below ⟨Poly.eval_neg r A.number ▸ Lean.Grind.OrderedAdd.neg_nonneg_iff.mpr h, nofun⟩

variable {A} {s t : Bool} {a b : Poly} {gs : List (Bool × Poly)}
theorem Sign.and (h : Sign A s a) (rest : Signs A gs) : Signs A ((s, a) :: gs) := ⟨h, rest⟩
theorem Sign.weak (h : Sign A s a) : Sign A false a := ⟨h.1, nofun⟩
theorem Sign.positive (h : Sign A true a) : Positive A a := h.2 rfl
theorem Sign.mul (ha : Sign A s a) (hb : Sign A s b) : Sign A s (a.mul b) := by
  rw [Sign, Positive, Poly.eval_mul]
  exact ⟨Lean.Grind.OrderedRing.mul_nonneg ha.1 hb.1, fun h => Lean.Grind.OrderedRing.mul_pos (ha.2 h) (hb.2 h)⟩
theorem Sign.over (ha : Sign A s a) (hb : Sign A t b) : Nonneg A (.num (.frac (.poly a) (.poly b))) := by
  show 0 ≤ a.eval A.number / b.eval A.number
  rw [Lean.Grind.Field.div_eq_mul_inv]; exact Lean.Grind.OrderedRing.mul_nonneg ha.1 (Lean.Grind.Field.IsOrdered.inv_nonneg_iff.mpr hb.1)
theorem Sign.face (h : Sign A s a) {claim : Prop} (inside : Sign A true a → claim) (on : a.eval A.number = 0 → claim) : claim :=
  (Lean.Grind.PartialOrder.le_iff_lt_or_eq.mp h.1).elim (fun l => inside ⟨h.1, fun _ => l⟩) fun e => on e.symm
theorem onFace (h : a.eval A.number = 0) (e : Form) : Nonneg A (.mul (.poly a) e) := by
  simp only [Nonneg, Form.eval, Num.eval, h, Lean.Grind.Semiring.zero_mul, Std.le_refl]

variable (A)
theorem gap_eq (low high : Num) (r : Poly)
    (h : ((high.sub low).ratio.bottom.same I && (high.sub low).ratio.top.same r) = true) :
    r.eval A.number = high.eval A - low.eval A := by
  have ⟨bottom, top⟩ := Bool.and_eq_true_iff.mp h
  have unit := (Poly.eval_same bottom A.number).trans (Poly.eval_I _)
  rw [← Poly.eval_same top, (high.sub low).ratio_is A (unit ▸ Lean.Grind.Field.zero_ne_one.symm), unit, Lean.Grind.Semiring.one_mul]; rfl

theorem Sign.ofLe (low high : Num) (r : Poly) (order : low.eval A ≤ high.eval A)
    (h : ((high.sub low).ratio.bottom.same I && (high.sub low).ratio.top.same r) = true) : Sign A false r :=
  ⟨gap_eq A low high r h ▸ Lean.Grind.OrderedAdd.sub_nonneg_iff.mpr order, nofun⟩

theorem Sign.ofLt (low high : Num) (r : Poly) (order : low.eval A < high.eval A)
    (h : ((high.sub low).ratio.bottom.same I && (high.sub low).ratio.top.same r) = true) : Sign A true r :=
  have positive : 0 < r.eval A.number := gap_eq A low high r h ▸ Lean.Grind.OrderedAdd.sub_pos_iff.mpr order
  ⟨Lean.Grind.Preorder.le_of_lt positive, fun _ => positive⟩

/-- With the given polynomials in place of the variables. -/
noncomputable def Poly.compose (r : Poly) : List (Bool × Poly) → Poly :=
  r.rec (fun c _ => .const c) fun _ _ a b gs => gs.rec O fun g rest _ => (a rest).add (g.2.mul (b gs))

/-- No coefficient is negative, and with `strict` some term has only positive factors. -/
def Poly.shows : Poly → Bool → List (Bool × Poly) → Bool
  | .const c, strict, _ => decide (0 < c.num) || (!strict && (c.num == 0))
  | .step _ _, _, [] => false
  | .step a b, strict, g :: rest => (a.shows strict rest && b.shows false (g :: rest))
    || (strict && g.1 && a.shows false rest && b.shows true (g :: rest))

theorem Sign.composed (r : Poly) (strict : Bool) (gs : List (Bool × Poly)) (known : Signs A gs)
    (h : r.shows strict gs = true) : Sign A strict (r.compose gs) := by
  induction r generalizing strict gs with
  | const c =>
    simp only [Poly.shows, Bool.or_eq_true, Bool.and_eq_true] at h
    obtain h | ⟨weak, zero⟩ := h
    · exact ⟨(Sign.const A c h).1, fun _ => (Sign.const A c h).positive⟩
    · obtain rfl : c = 0 := Rat.num_eq_zero.mp (eq_of_beq zero)
      exact ⟨Std.le_of_eq (Poly.eval_O _).symm, fun h => by simp [h] at weak⟩
  | step a b ha hb =>
    obtain _ | ⟨⟨s, g⟩, rest⟩ := gs
    · cases h
    show Sign A strict ((a.compose rest).add (g.mul (b.compose ((s, g) :: rest))))
    simp only [Poly.shows, Bool.or_eq_true, Bool.and_eq_true] at h
    rw [Sign, Positive, Poly.eval_add]
    obtain ⟨x, y⟩ | ⟨⟨⟨_, (rfl : s = true)⟩, x⟩, y⟩ := h
    · have ⟨first, positive⟩ := ha _ _ known.2 x
      have second := (known.1.weak.mul (hb _ _ known y)).1
      unfold Positive at positive; clear ha hb x y known; grind only
    · have first := (ha _ _ known.2 x).1
      have second := (known.1.mul (hb _ _ known y)).positive
      unfold Positive at second; clear ha hb x y known; grind only

theorem Sign.of (strict : Bool) (r : Poly) (known : Signs A gs) (written : Poly)
    (h : (written.shows strict gs && (written.compose gs).same r) = true) : Sign A strict r := by
  have ⟨shown, same⟩ := Bool.and_eq_true_iff.mp h
  have := Sign.composed A written strict gs known shown
  rwa [Sign, Positive, Poly.eval_same same] at this

section
variable {A} {test : Poly → Bool} {low high : Num} {r : Poly}
theorem Sign.like (h : Sign A s a) (z : Vanishing A.number test) (r : Poly) (same : test (a.add r.neg) = true) : Sign A s r := by
  rwa [Sign, Positive, z.same same] at h
theorem Sign.add (ha : Sign A s a) (hb : Sign A t b) : Sign A s (a.add b) := by
  have ⟨first, positive⟩ := ha
  have second := hb.1
  rw [Sign, Positive, Poly.eval_add]; unfold Positive at positive; clear ha hb; grind only
theorem Sign.cancel (ha : Sign A true a) (r : Poly) (h : Sign A s (a.mul r)) : Sign A s r := by
  rw [Sign, Positive, Poly.eval_mul, ← Lean.Grind.Semiring.mul_zero (a.eval A.number)] at h
  exact ⟨(Lean.Grind.Field.IsOrdered.mul_le_mul_iff_of_pos_left ha.positive).mp h.1,
    fun strict => (Lean.Grind.Field.IsOrdered.mul_lt_mul_iff_of_pos_left ha.positive).mp (h.2 strict)⟩

/-- The gap between two numbers, times a positive one. -/
def Gap (A : Atoms 𝔼 p) (low high : Num) (r : Poly) : Prop := ∃ m, 0 < m ∧ r.eval A.number = m * (high.eval A - low.eval A)

theorem gap (z : Vanishing A.number test) (low high : Num) (r : Poly) (ha : Sign A true a) (hb : Sign A true b)
    (h : (test (((high.sub low).ratio.bottom.pow 2).add b.neg)
      && test ((r.mul (high.sub low).ratio.bottom).add (a.mul (high.sub low).ratio.top).neg)) = true) : Gap A low high r := by
  have ⟨square, same⟩ := Bool.and_eq_true_iff.mp h
  have bottom : (high.sub low).ratio.bottom.eval A.number ≠ 0 := fun zero => Lean.Grind.Preorder.ne_of_gt hb.positive <| by
    rw [← z.same square, Poly.eval_pow, zero, Lean.Grind.Semiring.pow_two, Lean.Grind.Semiring.mul_zero]
  have equation := z.same same
  rw [Poly.eval_mul, Poly.eval_mul, (high.sub low).ratio_is A bottom, Num.eval] at equation
  have unit := Lean.Grind.Field.mul_inv_cancel bottom
  refine ⟨_, ha.positive, ?_⟩
  generalize ((high.sub low).ratio.bottom.eval A.number)⁻¹ = inverse at unit
  clear h square same bottom; grobner

theorem Gap.le (g : Gap A low high r) : Sign A false r ↔ low.eval A ≤ high.eval A := by
  have ⟨m, positive, same⟩ := g
  have := Lean.Grind.Field.IsOrdered.mul_le_mul_iff_of_pos_left (a := 0) (b := high.eval A - low.eval A) positive
  rw [Lean.Grind.Semiring.mul_zero, ← same, Lean.Grind.OrderedAdd.sub_nonneg_iff] at this
  exact ⟨fun h => this.mp h.1, fun h => ⟨this.mpr h, nofun⟩⟩
theorem Gap.lt (g : Gap A low high r) : Sign A true r ↔ low.eval A < high.eval A := by
  have ⟨m, positive, same⟩ := g
  have := Lean.Grind.Field.IsOrdered.mul_lt_mul_iff_of_pos_left (a := 0) (b := high.eval A - low.eval A) positive
  rw [Lean.Grind.Semiring.mul_zero, ← same, Lean.Grind.OrderedAdd.sub_pos_iff] at this
  exact ⟨fun h => this.mp h.positive, fun h => ⟨Lean.Grind.Preorder.le_of_lt (this.mpr h), fun _ => this.mpr h⟩⟩
theorem Gap.eq (g : Gap A low high O) : low.eval A = high.eval A := by
  have ⟨m, positive, same⟩ := g
  rw [Poly.eval_O] at same
  exact (Lean.Grind.AddCommGroup.sub_eq_zero_iff.mp
    ((Lean.Grind.Field.of_mul_eq_zero same.symm).resolve_left (Lean.Grind.Preorder.ne_of_gt positive))).symm
end

theorem cast_le (a b : Int) (h : a ≤ b) : (a : 𝕜) ≤ (b : 𝕜) :=
  Lean.Grind.OrderedAdd.sub_nonneg_iff.mp (Lean.Grind.Ring.intCast_sub (α := 𝕜) b a ▸ Lean.Grind.OrderedRing.nonneg_intCast_of_nonneg _ (by omega))

theorem cast_affine (a j b e : Int) (h : e = a * j + b) : (a : 𝕜) * (j : 𝕜) + (b : 𝕜) = (e : 𝕜) := by
  rw [h, Lean.Grind.Ring.intCast_add, Lean.Grind.Ring.intCast_mul]

theorem cast_sum (e a b : Int) (h : e = a + b) : (e : 𝕜) = (a : 𝕜) + (b : 𝕜) := by rw [h, Lean.Grind.Ring.intCast_add]

theorem power_nat (r : 𝕜) (n : Nat) (e : Int) (h : e = n) : r ^ n = r ^ e := by rw [h, Lean.Grind.Field.zpow_natCast]

theorem power_times (r : 𝕜) (a n : Nat) : r ^ (a * n) = (r ^ a) ^ n := by
  induction n with
  | zero => rw [Nat.mul_zero, Lean.Grind.Semiring.pow_zero, Lean.Grind.Semiring.pow_zero]
  | succ n h => rw [Nat.mul_succ, Lean.Grind.Semiring.pow_add, h, Lean.Grind.Semiring.pow_succ]

theorem power_split (r b : 𝕜) (a c m : Nat) (j e : Int) (h : 0 ≤ j ∧ e = a * j + c) (base : r ^ a = b ^ m) :
    (b ^ j) ^ m * r ^ c = r ^ e := by
  obtain ⟨j, rfl⟩ := Int.eq_ofNat_of_zero_le h.1
  rw [h.2, ← Int.natCast_mul, ← Int.natCast_add, Lean.Grind.Field.zpow_natCast, Lean.Grind.Field.zpow_natCast,
    Lean.Grind.Semiring.pow_add, power_times, base, ← power_times, ← power_times, Nat.mul_comm]

theorem power_inverse (r b : 𝕜) (a c m : Nat) (j e : Int) (h : 0 ≤ j ∧ e = a * j + c) (base : r ^ a = (1 / b) ^ m) :
    (1 / b ^ j) ^ m * r ^ c = r ^ e := by
  rw [← power_split r _ a c m j e h base]
  obtain ⟨j, rfl⟩ := Int.eq_ofNat_of_zero_le h.1
  simp only [Lean.Grind.Field.zpow_natCast, Lean.Grind.Field.div_eq_mul_inv, Lean.Grind.Semiring.one_mul]
  refine congrArg (· ^ m * r ^ c) ?_
  clear h
  induction j with
  | zero => rw [Lean.Grind.Semiring.pow_zero, Lean.Grind.Semiring.pow_zero, Lean.Grind.Field.inv_one]
  | succ j ih => rw [Lean.Grind.Semiring.pow_succ, Lean.Grind.Semiring.pow_succ, Lean.Grind.Field.inv_mul, ih]

theorem power_keeps (P : 𝕜 → Prop) (r : 𝕜) (m : Int) (h : 0 ≤ m) (start : P 1) (step : ∀ x, P x → P (x * r)) : P (r ^ m) := by
  obtain ⟨m, rfl⟩ := Int.eq_ofNat_of_zero_le h
  rw [Lean.Grind.Field.zpow_natCast]
  induction m with
  | zero => rw [Lean.Grind.Semiring.pow_zero]; exact start
  | succ m ih => rw [Lean.Grind.Semiring.pow_succ]; exact step _ (ih (Int.natCast_nonneg m))

theorem power_nonneg {r : 𝕜} (hr : 0 ≤ r) (m : Int) (h : 0 ≤ m) : 0 ≤ r ^ m :=
  power_keeps (0 ≤ ·) r m h Lean.Grind.OrderedRing.zero_le_one fun _ hx => Lean.Grind.OrderedRing.mul_nonneg hx hr
theorem power_positive {r : 𝕜} (hr : 0 < r) (m : Int) (h : 0 ≤ m) : 0 < r ^ m :=
  power_keeps (0 < ·) r m h Lean.Grind.OrderedRing.zero_lt_one fun _ hx => Lean.Grind.OrderedRing.mul_pos hx hr
theorem power_large {r : 𝕜} (hr : 1 ≤ r) (m : Int) (h : 0 ≤ m) : 1 ≤ r ^ m :=
  power_keeps (1 ≤ ·) r m h (Std.le_refl _) fun x hx => Std.le_trans hr <| by
    simpa only [Lean.Grind.Semiring.one_mul] using
      Lean.Grind.OrderedRing.mul_le_mul_of_nonneg_right hx (Std.le_trans Lean.Grind.OrderedRing.zero_le_one hr)
theorem power_small {r : 𝕜} (sign : 0 ≤ r) (hr : r ≤ 1) (m : Int) (h : 0 ≤ m) : r ^ m ≤ 1 :=
  power_keeps (· ≤ 1) r m h (Std.le_refl _) fun x hx => Std.le_trans (b := r) (by
    simpa only [Lean.Grind.Semiring.one_mul] using Lean.Grind.OrderedRing.mul_le_mul_of_nonneg_right hx sign) hr

theorem sharpAbove {a b c : 𝕜} (h : a ≤ b) (plain : b ≤ c) : a ≤ b ∧ a ≤ c := ⟨h, Std.le_trans h plain⟩
theorem sharpBelow {a b c : 𝕜} (h : a ≥ b) (plain : b ≥ c) : a ≥ b ∧ a ≥ c := ⟨h, Std.le_trans plain h⟩

theorem induct (P : Int → Prop) (last : Int) (entry : P 0) (step : ∀ j, 0 ≤ j → j + 1 ≤ last → P j → P (j + 1))
    (h : 0 ≤ last) : P last := by
  have (n : Nat) : n ≤ last → P n := by
    induction n with
    | zero => exact fun _ => entry
    | succ n ih => exact fun h => step n (by omega) h (ih (by omega))
  obtain ⟨n, rfl⟩ := Int.eq_ofNat_of_zero_le h
  exact this n (Int.le_refl _)

end
