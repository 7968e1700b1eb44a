C     COMMON, EQUIVALENCE, DATA, ADJUSTABLE ARRAYS AND ENTRY
      IMPLICIT INTEGER (S-T)
      PARAMETER (NR=2, NC=NR+1)
      COMMON /B/ A(NR,NC),TAIL(2) // K1,K2
      DIMENSION V(6),W(-1:2),G(2,2,2),HEAD(3)
      COMPLEX Z
      REAL PARTS(2),TOTAL
      EQUIVALENCE (A(1,2),V(3)),(Z,PARTS),(HEAD(3),W(-1))
      DATA ((G(I,J,1),I=1,2),J=1,2) /1.,2*-2.,4./, G(2,2,2) /9./
      DATA Z /(3.,4.)/, S,T /2*5/
      DO 10 I=1,6
   10 V(I) = 10*I
      DO 20 I=-1,2
   20 W(I) = I
      K1 = 11
      K2 = 12
      CALL SHOW (A,NR,NC)
      CALL SHOW (A(1,2),1,4)
      CALL SHOW (G,4,2)
      CALL BLANK
      WRITE (6,30) PARTS,HEAD(3),W,TAIL,S/2*T
   30 FORMAT (1X,7F6.1,3I4)
      X = TOTAL(V,3)
      Y = AGAIN(2.)
      N = KOUNT()
      WRITE (6,40) X,Y,N
   40 FORMAT (1X,2F8.1,I4)
      END
      BLOCK DATA
      COMMON /B/ X(6),N(2)
      DATA N /7,8/
      END
      SUBROUTINE SHOW (A,M,N)
      DIMENSION A(M,N)
      WRITE (6,10) A,(A(M,J),J=N,1,-1)
   10 FORMAT (1X,12F6.1)
      END
      SUBROUTINE BLANK
      COMMON K(2)
      WRITE (6,'(1X,2I4)') K
      END
      FUNCTION TOTAL (X,N)
      DIMENSION X(*)
      SAVE SUM
      SUM = 0.
      DO 10 I=1,N
   10 SUM = SUM + X(I)
      NCALL = NCALL + 1
      TOTAL = SUM
      RETURN
      ENTRY AGAIN (F)
      NCALL = NCALL + 1
      AGAIN = F*SUM
      RETURN
      ENTRY KOUNT ()
      KOUNT = NCALL
      END
